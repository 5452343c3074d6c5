package doctor

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
)

// unitDirs lists where systemd looks for units. A file hides those of its name in later directories.
var unitDirs = []string{
	"etc/systemd/system.control", "run/systemd/system.control", "run/systemd/transient", "run/systemd/generator.early",
	"etc/systemd/system", "run/systemd/system", "run/systemd/generator",
	"usr/local/lib/systemd/system", "usr/lib/systemd/system", "lib/systemd/system", "run/systemd/generator.late",
}

// A unit is a systemd unit with its drop-ins. It is read from the files, because a host need not have D-Bus to ask.
type unit struct {
	name     string    // its own, if it was asked for by an alias
	settings []setting // in the order in which they apply
}

// A setting's key has its section, as in "Service.Type", because systemd ignores a line in the wrong section.
type setting struct{ key, value string }

// unit returns nil for a unit that is not installed, or is masked. A slice needs no file, so its drop-ins alone can make one.
func (in *inspector) unit(name string) (*unit, error) {
	file, err := in.unitFile(name)
	if err != nil || file == "" && path.Ext(name) != ".slice" {
		return nil, err
	}
	u := &unit{name: name}
	if file != "" {
		text, err := fs.ReadFile(in.Root, file)
		if err != nil || len(text) == 0 {
			return nil, err
		}
		u.add(string(text))
		if to, err := fs.ReadLink(in.Root, file); err == nil && path.Ext(to) == path.Ext(name) && !strings.Contains(to, "@.") {
			u.name = path.Base(to)
		}
	}
	dropIns, err := in.beside(".d", u.name, name)
	if err != nil {
		return nil, err
	}
	for _, dropIn := range dropIns {
		if path.Ext(dropIn) != ".conf" {
			continue
		}
		text, err := fs.ReadFile(in.Root, dropIn)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		u.add(string(text))
	}
	return u, nil
}

// unitFile returns the file of a unit, or else that of its template, or "".
func (in *inspector) unitFile(name string) (string, error) {
	for _, base := range withTemplate(name) {
		for _, dir := range unitDirs {
			if _, err := fs.Stat(in.Root, dir+"/"+base); err == nil || errors.Is(err, fs.ErrPermission) {
				return dir + "/" + base, err
			}
		}
	}
	return "", nil
}

// withTemplate returns the name, and for a@b.service also a@.service.
func withTemplate(name string) []string {
	if prefix, _, ok := strings.Cut(name, "@"); ok {
		return []string{name, prefix + "@" + path.Ext(name)}
	}
	return []string{name}
}

// beside returns the files in a unit's ".d" or ".wants" directories, sorted by name. For a-b.service those are a-b.service.d,
// a-.service.d and service.d. Of files with one name, the first that is found hides the rest, so the order here is systemd's.
func (in *inspector) beside(suffix string, names ...string) ([]string, error) {
	var dirs []string
	kind := path.Ext(names[0])
	for _, name := range slices.Compact(names) {
		bases := withTemplate(name)
		prefix, _, _ := strings.Cut(name, "@")
		for i := len(prefix) - 1; i > 0; i-- {
			if prefix[i] == '-' {
				bases = append(bases, prefix[:i+1]+kind)
			}
		}
		for _, dir := range unitDirs {
			for _, base := range bases {
				dirs = append(dirs, dir+"/"+base+suffix)
			}
		}
	}
	for _, dir := range unitDirs {
		dirs = append(dirs, dir+"/"+strings.TrimPrefix(kind, ".")+suffix)
	}
	found := map[string]string{}
	for _, dir := range slices.Backward(dirs) {
		entries, err := fs.ReadDir(in.Root, dir)
		if errors.Is(err, fs.ErrPermission) {
			return nil, err
		}
		for _, entry := range entries {
			found[entry.Name()] = dir + "/" + entry.Name()
		}
	}
	var files []string
	for _, base := range slices.Sorted(maps.Keys(found)) {
		files = append(files, found[base])
	}
	return files, nil
}

// add appends the settings of one file. A line that ends in a backslash goes on in the next.
func (u *unit) add(text string) {
	var section, begun string
	for line := range strings.SplitSeq(text+"\n", "\n") {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "#") || strings.HasPrefix(line, ";") {
			continue
		}
		if part, ok := strings.CutSuffix(line, `\`); ok {
			begun += part + " "
			continue
		}
		line, begun = begun+line, ""
		if strings.HasPrefix(line, "[") {
			section = strings.Trim(line, "[]")
		} else if key, value, ok := strings.Cut(line, "="); ok {
			u.settings = append(u.settings, setting{section + "." + strings.TrimSpace(key), strings.TrimSpace(value)})
		}
	}
}

// values returns every value that any of the keys is given, in order. A nil unit has none.
func (u *unit) values(keys ...string) []string {
	if u == nil {
		return nil
	}
	var values []string
	for _, s := range u.settings {
		if slices.Contains(keys, s.key) {
			values = append(values, s.value)
		}
	}
	return values
}

// related returns the units that dependencies such as "Unit.Wants" name. An empty value clears none of them.
func (u *unit) related(keys ...string) []string {
	return strings.Fields(strings.Join(u.values(keys...), " "))
}

// last returns the value that is in force for a setting that takes one, or "". Such a setting ignores an empty value.
func (u *unit) last(keys ...string) string {
	for _, value := range slices.Backward(u.values(keys...)) {
		if value != "" {
			return value
		}
	}
	return ""
}

// cpus returns the cores of a setting such as "Slice.AllowedCPUs". Its values add up, and an empty one clears those before it.
func (u *unit) cpus(key string) cpuList {
	var items []string
	for _, value := range u.values(key) {
		if value == "" {
			items = nil
		}
		items = append(items, strings.Fields(strings.Trim(value, `"'`))...)
	}
	return parseCPUs(strings.Join(items, ","))
}

func unreadableUnit(name string, err error) Finding {
	return fail("the unit %q cannot be read: %q", name, err).withFix("Run the check as root, or let every user read the unit's files, as systemd expects.")
}
