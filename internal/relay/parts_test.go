package relay

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// The clock of b is 21 ms ahead, and a heartbeat takes 1 ms. Both hosts come to know.
func TestSkew(t *testing.T) {
	fromB, err := os.ReadFile("testdata/beat-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	now := time.Unix(0, 1469453400e9)
	a := heartbeat{Version: 1, Host: "a", ID: "0a", Pair: "a", Settings: "00ff", Time: now.UnixNano()}
	var atA, atB peers
	_ = atA.receive("0a", fromB, now)
	found := atA.survey(&a, 5*time.Millisecond, now)
	if len(found.skewed) != 1 || found.peers[0].Skew != 20*time.Millisecond || len(found.other) != 0 {
		t.Errorf("a finds %+v", found)
	}
	a.Ahead = found.ahead
	fromA, _ := json.Marshal(a)
	_ = atB.receive("0b", fromA, now.Add(22*time.Millisecond))
	if found := atB.survey(&heartbeat{Host: "b"}, 5*time.Millisecond, now); len(found.skewed) != 1 || found.peers[0].Skew != -20*time.Millisecond || len(found.other) != 1 {
		t.Errorf("b finds %+v", found)
	}

	if err := atA.receive("0a", []byte(`{"version":2,"host":"c","time":"soon"}`), now); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a later version: %v", err)
	}

	var slow peers
	_ = slow.receive("0a", fromB, now.Add(time.Second))
	if found := slow.survey(&a, 5*time.Millisecond, now.Add(time.Second)); len(found.skewed) != 0 {
		t.Errorf("a slow network is taken for skew: %+v", found)
	}
}

func TestMemoryFile(t *testing.T) {
	m, err := loadProgress("testdata/memory-v1.json")
	if err != nil || m.Fed != wire.OffsetOf(41, 3) || m.Command != 40 || m.Cleared["g"] == 0 {
		t.Fatalf("got %+v, %v", m, err)
	}
	path := filepath.Join(t.TempDir(), "newer.json")
	if err := os.WriteFile(path, []byte(`{"version":2,"applied":[]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := loadProgress(path); err == nil || !strings.Contains(err.Error(), "version") {
		t.Errorf("a newer file gives %v", err)
	}
}

// Whatever the names and the times, a full batch fits in a server's default limit.
func TestBatchFits(t *testing.T) {
	for _, name := range []string{"A", strings.Repeat("<", rule.MaxName)} {
		var b batch
		for i := uint32(1); b.size < batchSize; i++ {
			b.add(i, name, rule.Event{Time: int64(i%2)*(rule.MaxTime-1) + 1, Amount: rule.MaxQuantity})
		}
		b.addLine([]byte(strings.Repeat(`"`, maxLine)))
		if n := len(b.Append(nil)); n > (1<<20)-4096 {
			t.Errorf("a batch takes %d bytes", n)
		}
	}
}

func TestAnOldBrokerIsRefused(t *testing.T) {
	for version, refused := range map[string]bool{"2.9.25": true, "2.10.29": true, "2.11.0-RC.1": false, "3.0.0": false} {
		if err := checkServer(version); (err != nil) != refused {
			t.Errorf("NATS %s: %v", version, err)
		}
	}
}
