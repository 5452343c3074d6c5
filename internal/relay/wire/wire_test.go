package wire

import (
	"errors"
	"flag"
	"os"
	"reflect"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/journal"
)

var update = flag.Bool("update", false, "rewrite the golden file")

const golden = "testdata/message-v1.bin"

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

func TestGolden(t *testing.T) {
	want := sample()
	if *update {
		_ = os.WriteFile(golden, want.Append(nil), 0o644)
	}
	b, err := os.ReadFile(golden)
	if err != nil {
		t.Fatal(err)
	}
	var got Message
	if err := got.Decode(b); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	b[8]++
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
	const path = "testdata/message-v1-stamps.bin"
	want := sample()
	want.Read, want.Ahead, want.Restored = Stamp{11, 1469453400950000000}, Stamp{14, 1469453401000000000}, 1469453000
	if *update {
		_ = os.WriteFile(path, want.Append(nil), 0o644)
	}
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var got Message
	if err := got.Decode(b); err != nil || !reflect.DeepEqual(got, want) || got.Record() != 14 {
		t.Errorf("got %+v, %v", got, err)
	}
}
