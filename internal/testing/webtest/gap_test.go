package webtest

import (
	"bytes"
	"os"
	"slices"
	"testing"
)

func TestTheConsoleGoesOnPastALostRecord(t *testing.T) {
	d := newFixture(t).start(smallHouse, "")
	d.orders("BIRCH", 51)
	d.orders("ALDER-1", 101)
	d.holds(d.ask("vic", "audit", nil, 200), `"trigger":1`)
	d.daemon.Kill()
	path := d.path("state/audit.jsonl")
	lines := slices.DeleteFunc(slices.Collect(bytes.Lines(must(os.ReadFile(path)))), func(line []byte) bool {
		return bytes.Contains(line, []byte(`"verdict":{"id":1,`))
	})
	d.equal(os.WriteFile(path, slices.Concat(lines...), 0o600), nil)

	d.holds(d.ask("vic", "audit", nil, 200), `"trigger":2`, `is missing: the numbers jump"]`)
	d.holds(d.ask("vic", "triggers/2", nil, 200), `"events":101`, `"gaps":["audit record `)
	d.holds(d.ask("vic", "triggers/1", nil, 404), "is missing")
	d.holds(d.ask("alder", "audit", nil, 200), `"trigger":2`, `is missing"]`) // and not why
}
