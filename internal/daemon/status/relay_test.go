package status

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"
	"time"
)

func TestRelayFile(t *testing.T) {
	golden, err := os.ReadFile("testdata/relay-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	read := func(content []byte) (s Summary) {
		r := &Reader{runDir: t.TempDir(), zone: time.UTC}
		if err := os.WriteFile(RelayPath(r.runDir), content, 0o644); err != nil {
			t.Fatal(err)
		}
		r.addRelay(&s)
		return s
	}
	s := read(golden) // written long ago
	if r := s.Relay; r == nil || r.Running || r.Lag != 3 || r.Role != "standby" || len(s.Alarms) != 2 || s.Alarms[1].Name != "relay-down" {
		t.Errorf("got %+v, with alarms %v", r, s.Alarms)
	}
	s = read(bytes.Replace(golden, []byte(`"version":1`), []byte(`"version":2`), 1))
	if s.Relay != nil || len(s.Alarms) != 1 || !strings.Contains(s.Alarms[0].Detail, "version 2") {
		t.Errorf("a newer file gives %+v, with alarms %v", s.Relay, s.Alarms)
	}
}

func TestTheRelayFileIsWrittenAsItIsRead(t *testing.T) {
	for _, path := range []string{"testdata/relay-v1.json", "testdata/relay-v1-stream.json"} {
		var relay Relay
		want, err := os.ReadFile(path)
		err = errors.Join(err, json.Unmarshal(want, &relay))
		if got, _ := json.Marshal(relay); err != nil || string(got)+"\n" != string(want) {
			t.Errorf("%s gives %s, %v", path, got, err)
		}
	}
}
