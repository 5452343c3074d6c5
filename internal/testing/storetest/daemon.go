// Package storetest is a stand-in for the daemon, over the real rule, for tests
// of the state directory and its readers.
package storetest

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
)

// Zone is the exchange's zone, and Morning a time at which orders count.
var (
	Zone, _ = zone.Load("America/New_York")
	Morning = time.Date(2016, 7, 25, 9, 30, 0, 0, Zone)
)

// Settings has a group, DESK, of Acme's units A1 and A2, with 10 orders in 5
// seconds, and Bolt's lone unit B1, with 1,000 contracts a day.
func Settings() *rule.Settings {
	return &rule.Settings{
		Policy: rule.DefaultPolicy(),
		Units: []rule.UnitRow{
			{Unit: "A1", Member: "Acme", Group: "DESK"}, {Unit: "A2", Member: "Acme", Market: rule.Gemini, Group: "DESK"},
			{Unit: "B1", Member: "Bolt"},
		},
		Limits: []rule.LimitRow{
			{Target: "DESK", Count: rule.OrdersSimple, Limit: rule.Limit{Limit: 10, Period: 5 * rule.Second, Action: rule.Block, Warn: 80}},
			{Target: "B1", Count: rule.ContractsSimple, Limit: rule.Limit{Limit: 1000, Period: rule.Day, Action: rule.DeleteAndBlock}},
		},
	}
}

// A Daemon is a store.Source. The test's goroutine drives it.
type Daemon struct {
	Dir     store.Dir
	Config  config.Journal
	Store   *store.Store
	Machine *rule.Machine
	Now     time.Time // each event is a millisecond after the last
	// Unrecorded is what the last recorder returned, once Close has stopped it.
	Unrecorded error

	t    testing.TB
	stop func()
	source
}

// New returns a daemon that has come up from what is in dir, and is not yet recording.
func New(t testing.TB, dir string, cfg config.Journal) *Daemon {
	t.Helper()
	d := &Daemon{Dir: store.Dir(dir), Config: cfg, Now: Morning, t: t}
	d.Open()
	t.Cleanup(d.Close)
	var err error
	d.Machine, err = rule.New(rule.Capacity{Units: 1100, PoolBytes: 8 << 20}, rule.DefaultPolicy(), zone.Load)
	d.must(err)
	state, err := d.Store.Recover(d.Machine)
	d.must(err)
	d.source = source{machine: d.Machine, state: *state, first: state.Position, alarms: map[string]string{}}
	d.Machine.OnPlan = func(e rule.Effect) { d.queueEffect(record.KindPlanned, e) }
	d.Machine.OnRevert = func(e rule.Effect) { d.queueEffect(record.KindReverted, e) }
	for _, r := range d.Store.OwedPlans() {
		r.Time = r.Time.In(Zone)
		d.queue(r)
	}
	if state.Seq > 0 {
		d.Now = time.Unix(0, max(d.Machine.Clock(), Morning.UnixNano())).In(Zone)
	}
	return d
}

// Start returns a daemon that is recording, with Settings, in a new directory.
func Start(t testing.TB, cfg config.Journal) *Daemon {
	t.Helper()
	d := New(t, t.TempDir(), cfg)
	d.Record()
	d.Do(rule.Command{Op: rule.OpSettings, Settings: Settings()})
	return d
}

func (d *Daemon) must(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

// Open opens the store again after Close, as a daemon does that was killed.
func (d *Daemon) Open() {
	d.t.Helper()
	var err error
	d.Store, err = store.Open(string(d.Dir), d.Config, -1)
	d.must(err)
}

// Record starts the recorder.
func (d *Daemon) Record() {
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	wg.Go(func() { d.Unrecorded = d.Store.Record(ctx, &d.source) })
	d.stop = func() { cancel(); wg.Wait() }
}

// Close stops the recorder and closes the store.
func (d *Daemon) Close() {
	if d.stop != nil {
		d.stop()
	}
	if d.Store != nil {
		d.must(d.Store.Close())
	}
	d.stop, d.Store = nil, nil
}

// Sync returns when all is on disk.
func (d *Daemon) Sync() {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	state := d.State()
	d.must(d.Store.Sync(ctx, state.Seq, state.Position))
}

// Await returns when done does, and fails the test if that takes a minute.
func (d *Daemon) Await(what string, done func() bool) {
	d.t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			d.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Do carries out a command now.
func (d *Daemon) Do(c rule.Command) {
	d.t.Helper()
	r := record.Record{Kind: record.KindCommand, Time: d.Now, Command: &c, By: &record.Actor{User: "ops", UID: 1000, Reason: "asked by phone"}}
	var err error
	c.Time = d.Now.UnixNano()
	if c.Op == rule.OpSettings {
		r.Settings, err = d.Store.SaveSettings(c.Settings)
		d.must(err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	out, err := d.Machine.Do(&c)
	d.must(err)
	r.Outcome, r.Position = &out, d.state.Position
	d.queue(r)
	d.commit(r.By)
}

// Add queues a record that changes nothing in the rule.
func (d *Daemon) Add(r record.Record) {
	d.mu.Lock()
	defer d.mu.Unlock()
	r.Time, r.Position = d.Now, d.state.Position
	if r.Engine != nil {
		d.state.NoteEngine(r.Engine)
	}
	d.queue(r)
}

// Orders sends n simple orders, less those that an engine would reject.
func (d *Daemon) Orders(unit string, n int) {
	for range n {
		d.Send(unit, "", rule.OrdersSimple, 1)
	}
}

// Send sends an event, unless it is an order that an engine would reject.
func (d *Daemon) Send(unit, contra string, count rule.Count, amount uint32) {
	d.send(unit, contra, count, amount, 0)
}

// Fill sends a fill in the simple book, with a value.
func (d *Daemon) Fill(unit, contra string, contracts uint32, value uint64) {
	d.send(unit, contra, rule.ContractsSimple, contracts, value)
}

func (d *Daemon) send(unit, contra string, count rule.Count, amount uint32, value uint64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	m := d.Machine
	d.Now = d.Now.Add(time.Millisecond)
	e := rule.Event{Time: d.Now.UnixNano(), Seq: d.state.Seats[0].Seq + 1, Amount: amount, Count: count, Value: value}
	e.Unit, _ = m.Lookup(unit)
	if contra != "" {
		e.Contra, _ = m.Lookup(contra)
	}
	if count <= rule.OrdersStock && (!m.Open(e.Unit) || e.Contra != 0 && !m.Open(e.Contra)) {
		return
	}
	m.Apply([]rule.Event{e})
	d.events, d.state.Seats[0].Seq = append(d.events, e), e.Seq
	d.commit(nil)
}

// Lose runs send, and lets the recorder see none of the events so far that it has not taken.
func (d *Daemon) Lose(send func()) {
	d.Sync()
	d.mu.Lock()
	d.losing = true
	d.mu.Unlock()
	send()
	d.mu.Lock()
	d.losing, d.first, d.events = false, d.state.Position, nil
	d.mu.Unlock()
}

// Tamper makes the daemon record triggers and warnings as change leaves them, or not at all if it returns false.
func (d *Daemon) Tamper(change func(*record.Trigger) bool) { d.tamper = change }

// TamperWithPlans is Tamper for the records of planned and reverted limits.
func (d *Daemon) TamperWithPlans(change func(*record.Record) bool) { d.tamperWithPlan = change }

// Triggers returns every trigger since New.
func (d *Daemon) Triggers() []record.Record {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.triggers)
}
