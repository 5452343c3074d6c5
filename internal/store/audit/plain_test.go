package audit

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

func lineOf(r *record.Record) Line {
	b, _, err := appendLine(nil, r, Hash{}, new(bytes.Buffer))
	return must(ParseLine(bytes.TrimSpace(must(b, err))))
}

func fullTrigger() *record.Record {
	return &record.Record{Seq: 7, Time: morning, Kind: record.KindTrigger, Position: 9, Trigger: &record.Trigger{
		ID: 1, Event: 2, Engine: "e", Target: "DESK", Program: "Desk", Unit: "Ä1", Member: "Acme", Owner: "Oak", Count: rule.ContractsSimple,
		Value: 5, Slack: 1, Limit: rule.Limit{Limit: 4, Period: 250, Action: rule.Notify, Warn: 80}, Shadow: true,
	}}
}

// With any one byte changed or gone, the quick decoder must refuse the line or agree with package json.
func TestTheTwoDecodersAgree(t *testing.T) {
	warning := &record.Record{Seq: 8, Time: morning, Kind: record.KindWarning, Trigger: &record.Trigger{Target: "A", Program: "A"}}
	for _, r := range []*record.Record{fullTrigger(), warning} {
		whole := lineOf(r)
		if whole.plainTrigger() == nil {
			t.Fatalf("the quick decoder refuses %s", whole.Bytes)
		}
		for i := range whole.Bytes {
			for _, put := range []string{string(whole.Bytes[i : i+1]), "", "0", "9", "99", ".", ",", `"`, `\`, "}", "e", "\xff", "\t"} {
				l, err := ParseLine(append(append(bytes.Clone(whole.Bytes[:i]), put...), whole.Bytes[i+1:]...))
				if err != nil || l.plainTrigger() == nil {
					continue
				}
				if slow, err := l.decode(); err != nil || !reflect.DeepEqual(l.plainTrigger(), slow) {
					t.Fatalf("%s: %v", l.Bytes, err)
				}
			}
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	l := lineOf(fullTrigger())
	for name, decode := range map[string]func() (*record.Record, error){"plain": l.Record, "json": l.decode} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(decode())
			}
		})
	}
}
