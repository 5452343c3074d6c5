package wire

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"reflect"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var update = flag.Bool("update", false, "write the golden files that are missing")

func sample() Message {
	return Message{
		Host: "east-1", ID: "00112233", Pair: "east", Term: 7, Seen: OffsetOf(41, 3),
		Sent: [Lanes]journal.Cursor{{Position: 900, Seq: 12}, {Position: 800, Seq: 12}, {Position: 800, Seq: 11}},
		Changes: []Change{{
			Command: rule.Command{Op: rule.OpImpose, Target: "G", Value: 101, Limit: rule.Limit{Limit: 100, Period: rule.Second, Action: rule.Block}},
			By:      record.Actor{User: "mwrpd"}, Program: "G", Cause: OffsetOf(41, 3), CausePair: "west",
		}},
		Names: []string{"BD1", "Bücher"},
		Events: []rule.Event{
			{Time: 1469453400950000000, Unit: 0, Amount: 1, Count: rule.OrdersSimple},
			{Time: 1469453400949999999, Unit: 1, Amount: rule.MaxQuantity, Count: rule.ContractsComplex},
			{Time: rule.MaxTime, Unit: 0, Amount: 1, Count: rule.Curtailments},
		},
	}
}

// readGolden returns a file's bytes. Under -update it first writes m there, but never over a file that exists.
func readGolden(t *testing.T, path string, m Message) []byte {
	t.Helper()
	if _, err := os.Stat(path); *update && errors.Is(err, os.ErrNotExist) {
		testenv.Must(t, os.WriteFile(path, m.Append(nil), 0o644))
	}
	b, err := os.ReadFile(path)
	testenv.Must(t, err)
	return b
}

// checkGolden checks that the file is read as want, and that want is written as the file. It returns the file's bytes.
func checkGolden(t *testing.T, path string, want Message) []byte {
	t.Helper()
	b := readGolden(t, path, want)
	var got Message
	if err := got.Decode(b); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if !bytes.Equal(want.Append(nil), b) {
		t.Errorf("the message is not written as in %s", path)
	}
	return b
}

func TestGolden(t *testing.T) {
	b := checkGolden(t, "testdata/message-v1.bin", sample())
	var got Message
	b[8] = Version + 1
	if !errors.Is(got.Decode(b), ErrNewer) {
		t.Error("a newer version was not refused as one")
	}
}

func TestAChangeKeepsItsMilliseconds(t *testing.T) {
	want := sample()
	want.Changes[0].Command.Limit.Period = 1001 * rule.Millisecond
	var got Message
	if err := got.Decode(want.Append(nil)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestDamage(t *testing.T) {
	for name, spoil := range map[string]func(*Message){
		"a host that is a path": func(m *Message) { m.Host = "../x" },
		"a unit with no name":   func(m *Message) { m.Names = m.Names[:1] },
		"no amount":             func(m *Message) { m.Events[0].Amount = 0 },
		"an unknown count":      func(m *Message) { m.Events[0].Count = rule.NumEventKinds },
		"too high a value":      func(m *Message) { m.Events[0].Value = rule.MaxValue + 1 },
		"no time":               func(m *Message) { m.Events[0].Time = 0 },
	} {
		m := sample()
		spoil(&m)
		if !errors.Is(new(Message).Decode(m.Append(nil)), ErrDamaged) {
			t.Errorf("%s was accepted", name)
		}
	}
}

func FuzzDecode(f *testing.F) {
	m := sample()
	f.Add(m.Append(nil))
	m.Events[1].Value = 7
	f.Add(m.Append(nil))
	f.Add(PackSettings(&rule.Settings{Policy: rule.DefaultPolicy()}))
	f.Fuzz(func(t *testing.T, b []byte) {
		_, _ = UnpackSettings(b)
		var first, second Message
		if first.Decode(b) != nil {
			return
		}
		if err := second.Decode(first.Append(nil)); err != nil || !reflect.DeepEqual(first.Events, second.Events) {
			t.Fatalf("it does not survive a second trip: %v", err)
		}
	})
}

// The stamps came after the first release, which passes over keys that it does not know. So the version is the same.
func TestGoldenWithStamps(t *testing.T) {
	want := sample()
	want.Read, want.Ahead, want.Restored = Stamp{11, 1469453400950000000}, Stamp{14, 1469453401000000000}, 1469453000
	checkGolden(t, "testdata/message-v1-stamps.bin", want)
	if got := want.Record(); got != 14 {
		t.Errorf("its change is taken to be of record %d", got)
	}
}

func TestGoldenVersion2(t *testing.T) {
	want := sample()
	want.Events[1].Value = rule.MaxValue
	want.Changes = []Change{{Command: rule.Command{Op: rule.OpPlanLimit, Target: "G", Count: rule.Notional, From: 1469453400e9}, Program: "G"}}
	limit := rule.Limit{Limit: 5, Action: rule.Block}
	plans := []rule.LimitRow{{Target: "G", Count: rule.Trades, Limit: limit, From: 1469453400e9}}
	want.Changes = append(want.Changes, Change{
		Command: rule.Command{Op: rule.OpWithdraw, Target: "G", Count: rule.Trades},
		Waiting: plans, Withdrawn: plans, Permanent: limit, Temporary: limit, Until: 1469453500e9,
	})
	checkGolden(t, "testdata/message-v2.bin", want)
}

func TestGoldenEnableThatKeepsAUnitShut(t *testing.T) {
	want := sample()
	want.Changes = []Change{{Command: rule.Command{Op: rule.OpEnable, Target: "G"}, Program: "G", Cleared: true, Kept: []string{"BD1"}}}
	want.Fence, want.Lines = true, []string{`{"seq":11}`}
	checkGolden(t, "testdata/message-v2-kept.bin", want)
}

// Another release of Go may compress the same settings to other bytes, so these files are only read.
func TestGoldenSettings(t *testing.T) {
	policy := rule.Policy{TimeZone: "America/New_York", MinPeriod: rule.Second, MaxPeriod: 3600 * rule.Second}
	limit := rule.Limit{Limit: 100, Period: rule.Second, Action: rule.Block}
	for i := range policy.Defaults {
		policy.Defaults[i] = limit
	}
	units := []rule.UnitRow{{Unit: "BD1", Member: "Acme", Market: rule.Gemini, Group: "G"}}
	for version, row := range map[byte]rule.LimitRow{
		1: {Target: "G", Count: rule.OrdersSimple, Limit: limit},
		2: {Target: "G", Count: rule.Trades, Limit: limit, From: 1469453400e9},
	} {
		want, m := &rule.Settings{Policy: policy, Units: units, Limits: []rule.LimitRow{row}}, sample()
		m.Changes = []Change{{Command: rule.Command{Op: rule.OpSettings}, Settings: PackSettings(want)}}
		b := readGolden(t, fmt.Sprintf("testdata/message-v%d-settings.bin", version), m)
		testenv.Must(t, m.Decode(b))
		if got, err := UnpackSettings(m.Changes[0].Settings); err != nil || !reflect.DeepEqual(got, want) || !bytes.Equal(m.Append(nil), b) || b[8] != version {
			t.Errorf("version %d gives %+v, %v", version, got, err)
		}
	}
}

func TestOnlyWhatIsNewHasVersion2(t *testing.T) {
	command := func(c rule.Command) Message { return Message{Changes: []Change{{Command: c}}} }
	limit := rule.Limit{Limit: 5, Period: rule.Second, Action: rule.Block}
	settings := func(change func(*rule.Settings)) Message {
		s := &rule.Settings{Policy: rule.DefaultPolicy(), Limits: []rule.LimitRow{{Target: "G", Limit: limit}}}
		change(s)
		return Message{Changes: []Change{{Command: rule.Command{Op: rule.OpSettings}, Settings: PackSettings(s)}}}
	}
	for version, messages := range map[byte][]Message{
		1: {
			command(rule.Command{Op: rule.OpSetLimit, Limit: limit}),
			command(rule.Command{Op: rule.OpImpose, Count: rule.Manual, Limit: limit}),
			command(rule.Command{Op: rule.OpEnable}),
			settings(func(s *rule.Settings) { s.Policy.Strict = true }),
		},
		2: {
			{Events: []rule.Event{{}, {Value: 1}}},
			command(rule.Command{Op: rule.OpPlanLimit, Limit: limit}),
			command(rule.Command{Op: rule.OpWithdraw}),
			{Changes: []Change{{Command: rule.Command{Op: rule.OpSetLimit, Limit: limit}, Waiting: []rule.LimitRow{{From: 1}}}}},
			command(rule.Command{Op: rule.OpSetLimit, Count: rule.Curtailments}),
			command(rule.Command{Op: rule.OpImpose, Count: rule.Trades, Limit: limit}),
			settings(func(s *rule.Settings) { s.Limits[0].From = 1 }),
			settings(func(s *rule.Settings) { s.Limits[0].Count = rule.NotionalCap }),
			settings(func(s *rule.Settings) { s.Limits[0].Period++ }),
			settings(func(s *rule.Settings) { s.Policy.Modify = rule.ModifyReduce }),
		},
	} {
		for i, m := range messages {
			if got := m.Append(nil)[8]; got != version {
				t.Errorf("message %d of version %d has version %d", i, version, got)
			}
		}
	}
}
