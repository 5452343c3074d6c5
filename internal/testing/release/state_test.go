package release

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/demo/hosts"
)

// stateTriggers is the number of triggers in the golden state directory.
const stateTriggers = 6

// The programs of today open a state directory that the first release wrote, and
// give every answer that the release gave. They may say more.
func TestTheReleasesStateOpensWhole(t *testing.T) {
	t.Parallel()
	programs := []string{"mwrpd", "mwrpctl", "simengine", "mwrprelay"}
	if recording("state") {
		s := newSite(t, programs...)
		s.writeState()
		must(t, os.Remove(filepath.Join(s.stateDir, "pid")))
		must(t, os.CopyFS(golden("state"), os.DirFS(s.stateDir)))
	}
	s := newSite(t, programs...)
	must(t, os.Mkdir(s.stateDir, 0o700))
	must(t, os.CopyFS(s.stateDir, os.DirFS(golden("state"))))
	got := s.readState()
	if recording("answers.json") {
		text, err := json.MarshalIndent(got, "", " ")
		must(t, err)
		must(t, os.WriteFile(golden("answers.json"), append(text, '\n'), 0o644))
	}
	text, err := os.ReadFile(golden("answers.json"))
	must(t, err)
	for _, difference := range differences("", decode(t, text), got) {
		t.Error(difference)
	}
}

// writeState is how the golden directory was made. The first daemon stops cleanly and
// the second is killed, so opening it takes a checkpoint and the journal after that.
func (s *site) writeState() {
	broker := s.t.TempDir()
	s.start("exchange.toml")
	stopRelay := s.startRelay(broker)
	s.play("opening.csv")
	s.run("mwrpctl enable BIRCH --reason mended --requested-by desk")
	s.run("mwrpctl set-limit CEDAR orders-total 15 900 delete-and-block --warn 90 --reason form")
	s.awaitEvidence(1, 2, 3)
	stopRelay()
	must(s.t, s.daemon.Stop())

	s.start("exchange.toml")
	stopRelay = s.startRelay(broker)
	s.play("morning.csv")
	s.await("the relay to confirm the role", func() bool {
		return s.command("mwrpctl set-limit ALDER orders-simple 35 600 block --until 09:40 --reason expiry").Run() == nil
	})
	s.run("mwrpctl pause DOGWOOD --until 09:45 --reason test")
	s.run("mwrpctl kill UNLISTED --action delete-and-block --reason unknown")
	s.awaitEvidence(4, 5)
	stopRelay()
	s.run("mwrpctl verify")
	s.daemon.Kill()
}

func (s *site) relayCommand(brokerDir string) *exec.Cmd {
	ports, err := hosts.FreePorts(1)
	must(s.t, err)
	return s.command(fmt.Sprint("mwrprelay --host east-1 --pair east --embed-port ", ports[0]), "--embed", brokerDir)
}

// startRelay returns when this host is the primary of a pair.
func (s *site) startRelay(brokerDir string) (stop func()) {
	relay := s.relayCommand(brokerDir)
	must(s.t, relay.Start())
	s.await("the relay", func() bool {
		return differences("", map[string]any{"relay": map[string]any{"running": true, "role": "primary"}}, s.status()) == nil
	})
	return func() {
		must(s.t, relay.Process.Signal(syscall.SIGTERM))
		must(s.t, relay.Wait())
	}
}

func (s *site) awaitEvidence(triggers ...int) {
	for _, id := range triggers {
		s.await("evidence", func() bool {
			_, err := os.Stat(filepath.Join(s.stateDir, "evidence", fmt.Sprint(id, ".json")))
			return err == nil
		})
	}
}

func (s *site) status() map[string]any {
	return decode(s.t, s.run("mwrpctl status --json")).(map[string]any)
}

// readState returns what the programs say of the state directory, by question.
func (s *site) readState() map[string]any {
	answers := map[string]any{}
	questions := []string{"verify --json", "audit --json", "triggers --json", "journal export", "settings export", "settings export --units-out -"}
	for id := 1; id <= stateTriggers; id++ {
		questions = append(questions, fmt.Sprint("explain --json --trigger ", id))
	}
	for _, question := range questions {
		answers[question] = decode(s.t, s.run("mwrpctl "+question, "--state-dir", s.stateDir))
	}

	// The host is one of a pair, so it must not enable before its relay has confirmed its role.
	s.start("exchange.toml")
	refusal, _ := s.command("mwrpctl enable FIR --reason mended").CombinedOutput()
	answers["enable waits for the relay"] = strings.Contains(string(refusal), "mwrprelay")
	answers["status after the start"] = s.protection()

	// These events meet each stored count, and pass the ends of the pause and the temporary limit.
	answers["more events"] = decode(s.t, s.play("later.csv"))
	answers["status after more events"] = s.protection()
	answers["triggers after more events"] = decode(s.t, s.run("mwrpctl triggers --json"))
	s.run("mwrpctl verify")

	// The relay remembers which stream it followed, so it must refuse a new broker's.
	relay := s.relayCommand(s.t.TempDir())
	var complaint strings.Builder
	relay.Stderr = &complaint
	must(s.t, relay.Start())
	defer time.AfterFunc(patience, func() { _ = relay.Process.Kill() }).Stop()
	answers["the relay knows its stream"] = relay.Wait() != nil && strings.Contains(complaint.String(), "has been following")
	return answers
}

// protection returns the parts of the status that do not describe this run's processes.
func (s *site) protection() map[string]any {
	status := s.status()
	daemon, engine := status["daemon"].(map[string]any), status["engines"].([]any)[0].(map[string]any)
	return map[string]any{
		"units": status["units"], "programs": status["programs"], "events": daemon["events"], "triggers": daemon["triggers"],
		"engine": engine["name"], "seq": engine["seq"], "unacknowledged_deletes": engine["unacknowledged_deletes"],
	}
}

// differences lists where got lacks or contradicts want. An object may have gained keys.
func differences(path string, want, got any) (found []string) {
	switch want := want.(type) {
	case map[string]any:
		if got, ok := got.(map[string]any); ok {
			for _, key := range slices.Sorted(maps.Keys(want)) {
				found = append(found, differences(path+"/"+key, want[key], got[key])...)
			}
			return found
		}
	case []any:
		if got, ok := got.([]any); ok && len(got) == len(want) {
			for i := range want {
				found = append(found, differences(fmt.Sprint(path, "/", i), want[i], got[i])...)
			}
			return found
		}
	default:
		if want == got {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s is %v, and the release said %v", path, got, want)}
}

func TestDifferences(t *testing.T) {
	const released = `{"units": {"A": {"state": "blocked"}}, "triggers": [{"value": 11}]}`
	for today, want := range map[string]int{
		released: 0,
		`{"units": {"A": {"state": "blocked", "new": 1}}, "triggers": [{"value": 11}]}`: 0,
		`{"units": {"A": {"state": "open"}}, "triggers": [{"value": "11"}]}`:            2,
		`{"units": {}, "triggers": [{"value": 11}, {"value": 12}]}`:                     2,
	} {
		if got := differences("", decode(t, []byte(released)), decode(t, []byte(today))); len(got) != want {
			t.Errorf("%s: found %q, want %d differences", today, got, want)
		}
	}
}
