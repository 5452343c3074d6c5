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
	"etc/systemd/system.control", "run/systemd/system.control", "etc/systemd/system", "run/systemd/system",
	"usr/local/lib/systemd/system", "usr/lib/systemd/system", "lib/systemd/system",
}

// A unit is the lines of a systemd unit and its drop-ins, in the order in which they apply.
// They are read from the files, because a host need not have D-Bus to ask.
type unit []string

// unit returns nil for a unit that is not installed, or is masked.
func (in *inspector) unit(name string) (unit, error) {
	var file string
	dropIns := map[string]string{}
	for _, dir := range slices.Backward(unitDirs) {
		if _, err := fs.Stat(in.Root, dir+"/"+name); err == nil {
			file = dir + "/" + name
		}
		entries, err := fs.ReadDir(in.Root, dir+"/"+name+".d")
		if errors.Is(err, fs.ErrPermission) {
			return nil, err
		}
		for _, entry := range entries {
			if path.Ext(entry.Name()) == ".conf" {
				dropIns[entry.Name()] = dir + "/" + name + ".d/" + entry.Name()
			}
		}
	}
	if file == "" {
		return nil, nil
	}
	files := []string{file}
	for _, base := range slices.Sorted(maps.Keys(dropIns)) {
		files = append(files, dropIns[base])
	}
	var u unit
	for _, f := range files {
		text, err := fs.ReadFile(in.Root, f)
		if err != nil || f == file && len(text) == 0 {
			return nil, err
		}
		u = append(u, strings.Split(string(text), "\n")...)
	}
	return u, nil
}

// words returns the words that any of the keys is given. An empty value clears those before it.
func (u unit) words(keys ...string) []string {
	var words []string
	for _, line := range u {
		key, value, _ := strings.Cut(line, "=")
		if !slices.Contains(keys, strings.TrimSpace(key)) {
			continue
		}
		if strings.TrimSpace(value) == "" {
			words = nil
		}
		words = append(words, strings.Fields(value)...)
	}
	return words
}

// last returns the word that is in force for a setting that takes one, or "".
func (u unit) last(keys ...string) string {
	if words := u.words(keys...); len(words) > 0 {
		return words[len(words)-1]
	}
	return ""
}

func unreadableUnit(name string, err error) Finding {
	return fail("the unit %q cannot be read: %q", name, err).withFix("Run the check as root, or let every user read the unit's files, as systemd expects.")
}
