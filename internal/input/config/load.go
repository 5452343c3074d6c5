package config

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const (
	version      = 1
	maxFileBytes = 64 << 10
	// maxDepth is how many tables deep a key is looked into: past every known key.
	maxDepth = 4
)

// Load reads exchange.toml. The path "" gives Default. The error lists every
// fault of the file, one on each line.
func Load(path string) (Config, error) {
	if path == "" {
		return Default(), nil
	}
	name, text, err := readFile(path)
	if err != nil {
		return Config{}, err
	}
	return parse(name, text)
}

// LoadKeys is Load for a file that exists, and also returns the keys that it gives, as dotted paths in lower case.
func LoadKeys(path string) (Config, []string, error) {
	name, text, err := readFile(path)
	if err != nil {
		return Config{}, nil, err
	}
	d, err := decode(name, text)
	if err != nil {
		return Config{}, nil, err
	}
	c, err := d.config()
	return c, slices.Sorted(maps.Keys(d.values)), err
}

func readFile(path string) (name string, text []byte, err error) {
	src, err := sheet.Open(path, nil)
	if err != nil {
		return "", nil, err
	}
	defer func() { _ = src.Close() }()
	text, err = io.ReadAll(io.LimitReader(src, maxFileBytes+1))
	if err != nil {
		return "", nil, fmt.Errorf("%s: %w", src.Name(), err)
	}
	if len(text) > maxFileBytes {
		return "", nil, fmt.Errorf("%s: the file is too large: expected at most 64 KiB", src.Name())
	}
	return src.Name(), text, nil
}

// Zone returns the exchange's time zone. Load has checked it; a Config made
// otherwise with an unknown zone gets UTC.
func (c Config) Zone() *time.Location {
	loc, err := zone.Load(c.Policy.TimeZone)
	if err != nil {
		return time.UTC
	}
	return loc
}

// A document is a file being read. Keys are dotted paths.
type document struct {
	name   string
	values map[string]any
	lines  map[string]int
	known  []string
	faults []fault

	// describe, if it is set, is told of each key. The manual's table is made with it.
	describe func(key string, dst any, meaning string)
}

type fault struct {
	line int
	text string
}

// retype undoes what editors and mail programs do to text and TOML forbids.
var retype = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u202f", " ", "“", `"`, "”", `"`)

func parse(name string, text []byte) (Config, error) {
	d, err := decode(name, text)
	if err != nil {
		return Config{}, err
	}
	return d.config()
}

func decode(name string, text []byte) (*document, error) {
	text = []byte(retype.Replace(sheet.Decode(text)))
	var tree map[string]any
	if err := toml.Unmarshal(text, &tree); err != nil {
		return nil, syntaxError(name, text, err)
	}
	d := &document{name: name, values: map[string]any{}, lines: keyLines(text)}
	d.flatten("", tree)
	return d, nil
}

func (d *document) config() (Config, error) {
	if v, ok := d.values["version"].(int64); ok && v > version {
		d.fail("version", "version %d is newer than this program, which reads version %d: upgrade mwrp", v, version)
		return Config{}, d.err()
	}
	c := Default()
	d.read(&c)
	d.refuseUnknown()
	if err := d.err(); err != nil {
		return Config{}, err
	}
	return c, nil
}

func syntaxError(name string, text []byte, err error) error {
	decodeErr, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Errorf("%s: %w", name, err)
	}
	line, _ := decodeErr.Position()
	source := ""
	if lines := strings.Split(string(text), "\n"); line >= 1 && line <= len(lines) {
		source = strings.TrimSpace(lines[line-1])
	}
	return fmt.Errorf("%s: line %d: %s is not valid TOML (%s): expected key = value, with text in double quotes",
		name, line, sheet.Quote(source), strings.Trim(fmt.Sprintf("%.200q", strings.TrimPrefix(err.Error(), "toml: ")), `"`))
}

// flatten records the values of a table, and the table itself if it is empty.
// Keys are compared without regard to case, as names are everywhere.
func (d *document) flatten(prefix string, table map[string]any) {
	for name, value := range table {
		key := prefix + strings.ToLower(name)
		if inner, ok := value.(map[string]any); ok && len(inner) > 0 && strings.Count(key, ".") < maxDepth {
			d.flatten(key+".", inner)
			continue
		}
		if _, twice := d.values[key]; twice {
			d.fail(key, "key %s is given twice", sheet.Quote(key))
		}
		d.values[key] = value
	}
}

// keyLines finds the line of each key and table header of a valid document.
func keyLines(text []byte) map[string]int {
	lines := map[string]int{}
	var p unstable.Parser
	p.Reset(text)
	table, line, offset := "", 1, 0
	for p.NextExpression() {
		e := p.Expression()
		var parts []string
		for it := e.Key(); it.Next(); {
			parts = append(parts, strings.ToLower(string(it.Node().Data)))
			if at := int(it.Node().Raw.Offset); at > offset {
				line, offset = line+strings.Count(string(text[offset:at]), "\n"), at
			}
		}
		key := strings.Join(parts, ".")
		if e.Kind == unstable.KeyValue {
			lines[table+key] = line
		} else {
			lines[key], table = line, key+"."
		}
	}
	return lines
}

// fail records a fault at the line of key, or of the nearest table around it.
func (d *document) fail(key, format string, args ...any) {
	for d.lines[key] == 0 && strings.Contains(key, ".") {
		key = key[:strings.LastIndexByte(key, '.')]
	}
	d.faults = append(d.faults, fault{max(d.lines[key], 1), fmt.Sprintf(format, args...)})
}

func (d *document) refuseUnknown() {
	for _, key := range slices.Sorted(maps.Keys(d.values)) {
		_, emptyTable := d.values[key].(map[string]any)
		isTable := slices.ContainsFunc(d.known, func(k string) bool { return strings.HasPrefix(k, key+".") })
		switch {
		case len(d.faults) >= 50:
			return
		case slices.Contains(d.known, key), isTable && emptyTable:
		case isTable:
			d.fail(key, "%s is %s: expected a table, [%s]", key, show(d.values[key]), key)
		default:
			d.fail(key, "unknown key %s: %s", sheet.Quote(key), d.suggest(key))
		}
	}
}

func (d *document) suggest(key string) string {
	// A top-level key written below a table's header lands in that table.
	if last := key[strings.LastIndexByte(key, '.')+1:]; slices.Contains(d.known, last) {
		return fmt.Sprintf("expected %s above the first [table]", last)
	}
	if near := rule.Nearest(key, d.known); near != "" {
		return fmt.Sprintf("did you mean %s?", near)
	}
	return "expected one of the keys in docs/system/configuration.md"
}

func (d *document) err() error {
	slices.SortStableFunc(d.faults, func(a, b fault) int { return a.line - b.line })
	errs := make([]error, len(d.faults))
	for i, f := range d.faults {
		errs[i] = fmt.Errorf("%s: line %d: %s", d.name, f.line, f.text)
	}
	return errors.Join(errs...)
}
