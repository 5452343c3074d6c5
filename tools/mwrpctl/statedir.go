package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/index"
)

// stateFlag finds the records for a command that reads them.
type stateFlag struct {
	app  *app
	path string
	now  time.Time // on the daemon's clock, once open has found one
	// synced is a time by which that daemon has said that all is on disk. lagging says that some of its records may not be.
	synced  time.Time
	lagging bool
}

func (a *app) addStateFlag(cmd *cobra.Command) *stateFlag {
	f := &stateFlag{app: a}
	cmd.Flags().StringVar(&f.path, "state-dir", "", "read the records in this `directory` instead of the daemon's")
	_ = cmd.MarkFlagDirname("state-dir")
	return f
}

// open returns the state directory. If that is the run directory's, and a daemon
// is serving, everything that the engines have sent is in it.
func (f *stateFlag) open(cmd *cobra.Command) (store.Dir, error) {
	if f.path != "" {
		return store.OpenDir(f.path)
	}
	r, err := status.Open(f.app.runDir)
	if err != nil {
		return "", fmt.Errorf("%w\nto read the records without a daemon, give --state-dir", err)
	}
	defer r.Close()
	daemon := r.Summary().Daemon
	f.now = daemon.Now
	lag := f.sync(r, daemon.Health, store.Dir(daemon.StateDir))
	dir, err := store.OpenDir(daemon.StateDir)
	if err == nil && lag != nil {
		f.lagging = true
		cli.Warner(cmd)(fmt.Sprintf("the latest records may be missing: %v", lag))
	}
	return dir, err
}

// sync returns why dir may lack records that the run directory has.
func (f *stateFlag) sync(r *status.Reader, health status.Health, dir store.Dir) error {
	if health == status.Serving {
		asked := time.Now()
		_, err := control.Call(f.app.runDir, control.Request{Op: control.Sync})
		if err == nil {
			f.synced = asked
		}
		return err
	}
	_, made, _ := r.Progress()
	written, err := audit.Last(dir.Audit())
	if err == nil && written < made {
		return fmt.Errorf("no daemon is serving, and those after number %d are only in %s", written, f.app.runDir)
	}
	return err
}

// parseTime reads a flag's value in the exchange's zone. With no value it returns the zero time.
func (f *stateFlag) parseTime(dir store.Dir, flag, text string) (t time.Time, err error) {
	if text == "" {
		return t, nil
	}
	if f.now.IsZero() {
		zone, err := history.Zone(dir)
		if err != nil {
			return t, err
		}
		f.now = time.Now().In(zone)
	}
	t, err = cli.ParseTime(text, f.now)
	if err != nil {
		return t, cli.Usagef("%s: %w", flag, err)
	}
	return t, nil
}

// maxHoleWarnings keeps a badly damaged log from burying the answer.
const maxHoleWarnings = 10

// warnOfHoles says what the audit log lacks, and so what an answer may.
func warnOfHoles(cmd *cobra.Command, holes []audit.Hole) {
	for _, h := range holes[:min(len(holes), maxHoleWarnings)] {
		cli.Warner(cmd)(cli.Safe(h.String()))
	}
	if more := len(holes) - maxHoleWarnings; more > 0 {
		cli.Warner(cmd)(fmt.Sprintf("the audit log lacks records in %s", cli.Plural(more, "more place")))
	}
}

// listRecords calls fn for each record that q picks, and returns the holes that it passed.
func listRecords(dir store.Dir, q index.Query, fn func(*record.Record) error) (holes []audit.Hole, err error) {
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	err = log.Each(q, fn, func(h audit.Hole) error { holes = append(holes, h); return nil })
	return holes, err
}

// spanFlags are --since and --until.
type spanFlags struct{ since, until string }

func (f *spanFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.since, "since", "", "only from this `time` on: -2h, 15:30, 2016-07-25 15:30:00 or RFC 3339")
	cmd.Flags().StringVar(&f.until, "until", "", "only before this `time`")
}

func (f *spanFlags) parse(state *stateFlag, dir store.Dir) (since, until time.Time, err error) {
	since, err = state.parseTime(dir, "--since", f.since)
	if err == nil {
		until, err = state.parseTime(dir, "--until", f.until)
	}
	if err == nil && f.until != "" && !since.Before(until) {
		err = cli.Usagef("--until must be later than --since")
	}
	return since, until, err
}

// filterFlags pick audit records.
type filterFlags struct {
	spanFlags
	target, member string
}

func (f *filterFlags) addNameFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.target, "target", "", "only records about this `unit` or group")
	cmd.Flags().StringVar(&f.member, "member", "", memberHelp)
}

func (f *filterFlags) filter(state *stateFlag, dir store.Dir, kinds ...record.Kind) (audit.Filter, error) {
	since, until, err := f.parse(state, dir)
	return audit.Filter{Kinds: kinds, Target: f.target, Member: f.member, Since: since, Until: until}, err
}

// parseDate reads the value of --date.
func parseDate(text string) (rule.Date, error) {
	t, err := time.Parse(time.DateOnly, strings.TrimSpace(text))
	if err != nil || t.Year() < 1970 || t.After(time.Unix(0, rule.MaxTime)) {
		return 0, cli.Usagef("--date: %.40q is not a date from 1970 to 2115: expected one such as 2016-07-25", text)
	}
	return rule.DateOf(t), nil
}

// checkOutside refuses an output file in the state directory, where it could replace a record.
func checkOutside(dir store.Dir, path string) error {
	if path == "" {
		return cli.Usagef("--out needs a file, or - for standard output")
	}
	if err := checkOutput(path, dir.Audit()); err != nil || path == "-" {
		return err
	}
	parent := filepath.Dir(path)
	if checkOutput(parent, string(dir)) != nil || checkOutput(parent+"/..", string(dir)) != nil {
		return cli.Usagef("%s is in the state directory, which only the daemon writes: name a file elsewhere", path)
	}
	return nil
}
