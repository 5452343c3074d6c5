package webhook

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file reads the file that names the receivers. An error never quotes a
// value other than a member's name, since a secret or an address's token would end up in a log.

const (
	configVersion  = 1
	maxConfigBytes = 1 << 20
	maxReceivers   = 2000
	maxFaults      = 20
	// Standard Webhooks gives these bounds for a key.
	minKeyBytes, maxKeyBytes = 24, 64
)

// A Receiver is where one member's messages go.
type Receiver struct {
	member, url string
	signers     []*standardwebhooks.Webhook // two while a secret is being replaced
}

// Load reads a file of receivers. The error lists its faults, one on each line.
func Load(path string) ([]Receiver, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	} else if info.Mode().IsRegular() && info.Mode()&0o027 != 0 {
		return nil, fmt.Errorf("%s holds secrets, and its mode %04o lets other users read or change them: chmod 640 it", path, info.Mode().Perm())
	}
	src, err := sheet.NewSource(path, f) // an editor may have added a byte order mark, or saved it as UTF-16
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(src, maxConfigBytes+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if len(text) > maxConfigBytes {
		return nil, fmt.Errorf("%s: the file is too large: expected at most 1 MiB", path)
	}
	return parseConfig(path, text)
}

// A table is the top of the file, or one [[webhook]].
type table struct {
	line   int
	values map[string]value
}

type value struct {
	line int
	kind unstable.Kind
	text string
}

// A configFile gathers the faults of a file.
type configFile struct {
	path   string
	faults []error
}

func (f *configFile) fail(line int, format string, args ...any) {
	if len(f.faults) < maxFaults {
		f.faults = append(f.faults, fmt.Errorf("%s: line %d: %s", f.path, line, fmt.Sprintf(format, args...)))
	}
}

func parseConfig(path string, raw []byte) (receivers []Receiver, err error) {
	f, text := &configFile{path: path}, []byte(sheet.Decode(raw))
	if err := toml.Unmarshal(text, new(map[string]any)); err != nil {
		line := 1
		if at, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ = at.Position()
		}
		f.fail(line, "it is not valid TOML: expected key = value, each key once, with text in double quotes")
		return nil, f.faults[0]
	}
	tables := f.tables(text)
	version := tables[0].values["version"]
	if n, err := strconv.Atoi(version.text); err == nil && n > configVersion { // its keys may be unknown here
		return nil, fmt.Errorf("%s: line %d: version %d is newer than this program, which reads version %d: upgrade mwrp", path, version.line, n, configVersion)
	} else if version.kind != unstable.Integer || n != configVersion {
		f.fail(max(version.line, 1), "expected version = %d above the first [[webhook]]", configVersion)
	}
	if len(tables)-1 > maxReceivers {
		return nil, fmt.Errorf("%s: line %d: there are too many webhooks: expected at most %d", path, tables[maxReceivers+1].line, maxReceivers)
	}
	first := map[string]int{}
	for _, t := range tables[1:] {
		r := f.receiver(t)
		if line, twice := first[rule.Fold(r.member)]; twice && r.member != "" {
			f.fail(t.line, "member %s already has a webhook, at line %d", sheet.Quote(r.member), line)
		}
		first[rule.Fold(r.member)], receivers = t.line, append(receivers, r)
	}
	if len(f.faults) > 0 {
		return nil, errors.Join(f.faults...)
	}
	return receivers, nil
}

// tables splits a valid document, and refuses the keys and tables that it does not know.
func (f *configFile) tables(text []byte) []table {
	tables, known := []table{{values: map[string]value{}}}, []string{"version"}
	var p unstable.Parser
	p.Reset(text)
	for line, offset := 1, 0; p.NextExpression(); {
		e := p.Expression()
		var parts []string
		for it := e.Key(); it.Next(); {
			at := int(it.Node().Raw.Offset)
			parts, line, offset = append(parts, strings.ToLower(string(it.Node().Data))), line+strings.Count(string(text[offset:at]), "\n"), at
		}
		key, values := strings.Join(parts, "."), tables[len(tables)-1].values
		switch _, twice := values[key]; {
		case e.Kind == unstable.ArrayTable && key == "webhook":
			tables, known = append(tables, table{line, map[string]value{}}), []string{"member", "url", "secret", "old_secret"}
		case e.Kind != unstable.KeyValue:
			f.fail(line, "unknown table: expected [[webhook]]")
			known = nil
		case known == nil: // its table has been refused
		case !slices.Contains(known, key): // a secret on a line of its own looks like a key, so it is not quoted
			f.fail(line, "unknown key: expected %s", cmp.Or(rule.Nearest(key, known), strings.Join(known, ", ")))
		case twice:
			f.fail(line, "%s is given twice", key)
		default:
			values[key] = value{line, e.Value().Kind, strings.TrimSpace(string(e.Value().Data))}
		}
	}
	return tables
}

func (f *configFile) receiver(t table) (r Receiver) {
	read := func(key string, take func(text string) error) {
		switch v, given := t.values[key]; {
		case !given:
			f.fail(t.line, "this webhook has no %s", key)
		case v.kind != unstable.String:
			f.fail(v.line, "%s is not text: put it in double quotes", key)
		default:
			if err := take(v.text); err != nil {
				f.fail(v.line, "%s: %v", key, err)
			}
		}
	}
	read("member", func(text string) error { r.member = sheet.Text([]byte(text)); return rule.CheckName(r.member) })
	read("url", func(text string) error { r.url = text; return checkURL(text) })
	read("secret", r.addSecret)
	if _, given := t.values["old_secret"]; given {
		read("old_secret", r.addSecret)
	}
	return r
}

func checkURL(text string) error {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" {
		return errors.New("it is not an address: expected https://HOST/PATH")
	}
	if port, err := strconv.ParseUint(cmp.Or(u.Port(), "1"), 10, 16); err != nil || port == 0 {
		return errors.New("its port is out of range: expected 1 to 65535")
	}
	ip, err := netip.ParseAddr(u.Hostname())
	if loopback := err == nil && ip.IsLoopback() || strings.EqualFold(u.Hostname(), "localhost"); u.Scheme == "http" && !loopback {
		return errors.New("off loopback a member's messages must not travel in the clear: expected https")
	}
	return nil
}

// addSecret is stricter than the library, which takes a key of one byte.
func (r *Receiver) addSecret(text string) error {
	digits, prefixed := strings.CutPrefix(text, "whsec_")
	key, err := base64.StdEncoding.DecodeString(digits)
	if !prefixed || err != nil || len(key) < minKeyBytes || len(key) > maxKeyBytes {
		return fmt.Errorf("expected whsec_ and then %d to %d random bytes in base64, such as openssl rand -base64 32 prints", minKeyBytes, maxKeyBytes)
	}
	signer, err := standardwebhooks.NewWebhookRaw(key)
	r.signers = append(r.signers, signer)
	return err
}
