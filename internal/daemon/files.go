package daemon

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
	"github.com/mwrp/mwrp/internal/store"
)

// tableFiles are the daemon's own units and limits. Parsing large ones would be
// most of a restart, so a cache in the run directory says what these very bytes came
// to last time. A cache that is missing, or does not match, only costs that parse.
type tableFiles struct {
	opt         *Options
	fingerprint string // of everything that the parse depends on; empty for a pipe
	digest      string // of the settings
	settings    *rule.Settings
	changed     time.Time // when the limits file was last written
}

// openTables refuses files that a daemon cannot start from.
func openTables(opt *Options) (*tableFiles, error) {
	f := &tableFiles{opt: opt, fingerprint: fingerprint(opt)}
	if info, err := os.Stat(opt.Limits); err == nil {
		f.changed = info.ModTime()
	}
	if info, err := os.Lstat(f.cachePath()); err == nil && info.Mode().IsRegular() && info.Size() < 256 && f.fingerprint != "" {
		cached, _ := os.ReadFile(f.cachePath())
		if digest, found := strings.CutPrefix(string(cached), f.fingerprint+" "); found {
			f.digest = digest
			return f, nil
		}
	}
	return f, f.parse()
}

// parse sets the settings and their digest, unless it has already.
func (f *tableFiles) parse() error {
	if f.settings != nil {
		return nil
	}
	s, err := tables.Load(f.opt.Config.Policy, f.opt.Units, f.opt.Limits, func(w string) { f.opt.Log.Warn(w) })
	if err != nil {
		return err
	}
	f.settings, f.digest = &s, store.Digest(&s)
	if fingerprint(f.opt) != f.fingerprint {
		f.fingerprint = "" // a file was written meanwhile
	}
	return checkUnits(f.opt.Config.Capacity.Units, &s)
}

// saveCache is for the next start. The caller has claimed the run directory.
func (f *tableFiles) saveCache() {
	if f.settings != nil {
		_ = os.WriteFile(f.cachePath(), []byte(f.fingerprint+" "+f.digest), 0o600)
	}
}

func (f *tableFiles) cachePath() string { return filepath.Join(f.opt.RunDir, "parsed") }

func fingerprint(opt *Options) string {
	parts := []any{cli.Version(), opt.Config.Policy, opt.Config.Capacity}
	for _, path := range []string{opt.Units, opt.Limits} {
		var content []byte
		if path != "" {
			info, err := os.Stat(path)
			if err != nil || path == "-" || !info.Mode().IsRegular() || info.Size() > 64<<20 {
				return ""
			}
			content, err = os.ReadFile(path)
			if err != nil {
				return ""
			}
		}
		parts = append(parts, path, sha256.Sum256(content))
	}
	h := sha256.New()
	_ = json.NewEncoder(h).Encode(parts) // these always encode
	return fmt.Sprintf("%x", h.Sum(nil))
}
