package release

import (
	"bufio"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// names is a set of the things that users' scripts can depend on, one line for each.
type names map[string]bool

// Every command, flag, JSON key, route and metric of the first release is still
// there. testdata/v1/names.txt lists them, as this test found them in that release.
func TestNoReleasedNameHasGone(t *testing.T) {
	t.Parallel()
	programs := []string{"mwrpd", "mwrpctl", "mwrpweb", "mwrprelay", "simengine", "mwrpbench"}
	s, found := newSite(t, programs...), names{}
	for _, program := range programs {
		s.addFlags(found, program)
	}
	s.addSourceKeys(found)
	s.start("every-option.toml")
	s.addCommandKeys(found)
	s.addConsole(found)
	s.addNoticeKeys(found)

	if recording("names.txt") {
		must(t, os.WriteFile(golden("names.txt"), []byte(strings.Join(slices.Sorted(maps.Keys(found)), "\n")+"\n"), 0o644))
	}
	released, err := os.ReadFile(golden("names.txt"))
	must(t, err)
	for _, name := range strings.Split(strings.TrimSpace(string(released)), "\n") {
		if !found[name] {
			t.Errorf("the first release had this, and it has gone: %s", name)
		}
	}
}

var (
	flagLine    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S)?`)
	commandLine = regexp.MustCompile(`(?m)^([\w-]+)\t`)
)

// addFlags adds a command, its flags, and the same for each command under it.
func (s *site) addFlags(found names, command string) {
	found["command "+command] = true
	_, flags, _ := strings.Cut(string(s.run(command+" --help")), "\nFlags:\n")
	for _, m := range flagLine.FindAllStringSubmatch(flags, -1) {
		value := ""
		if m[3] != "" {
			value = " VALUE"
		}
		found["flag "+command+" "+m[2]+value] = true
		if m[1] != "" {
			found["flag "+command+" "+m[1]+value] = true
		}
	}
	if !strings.Contains(flags, `[command] --help"`) {
		return
	}
	// Completion lists the commands without the help's headings. An empty last word asks for all.
	program, path, _ := strings.Cut(command, " ")
	out := s.run(program+" __complete "+path, "")
	for _, m := range commandLine.FindAllStringSubmatch(string(out), -1) {
		if m[1] != "help" && m[1] != "completion" {
			s.addFlags(found, command+" "+m[1])
		}
	}
}

var structTag = regexp.MustCompile("`json:\"(\\w+)[,\"]")

// addSourceKeys adds the keys that the source declares. It cannot say where a key
// appears, but it covers those that only a fault, a broker or a benchmark brings out.
func (s *site) addSourceKeys(found names) {
	testenv.EachGoFile(s.t, s.source, func(path string, text []byte) {
		if strings.HasSuffix(path, "_test.go") {
			return
		}
		for _, m := range structTag.FindAllSubmatch(text, -1) {
			found["key "+string(m[1])] = true
		}
	})
}

// addCommandKeys works through a morning, and adds the keys of each answer.
func (s *site) addCommandKeys(found names) {
	tables := fmt.Sprintf(" --config %s --units %s ", input("every-option.toml"), input("units.csv"))
	const why = " --reason test --requested-by member "
	found.addKeys("simengine play", decode(s.t, s.play("opening.csv")))
	found.addKeys("simengine play", decode(s.t, s.play("morning.csv")))
	must(s.t, os.WriteFile(filepath.Join(s.runDir, "relay.json"), []byte(stoppedRelay), 0o600))
	for _, step := range [][2]string{
		{"mwrpctl replay", tables + "--limits " + input("limits.csv") + " " + input("opening.csv")},
		{"mwrpctl replay", tables + "--limits " + input("limits.csv") + " " + input("morning.csv")},
		{"mwrpctl suggest", tables + input("opening.csv")},
		{"mwrpctl set-limit", why + "ALDER orders-simple 35 600 block --warn 90"},
		{"mwrpctl set-limit", why + "CEDAR orders-total 15 900 block --warn 90 --until 09:40"},
		{"mwrpctl pause", why + "DOGWOOD --until 09:45"},
		{"mwrpctl resume", why + "DOGWOOD"},
		{"mwrpctl pause", why + "DOGWOOD --until 09:45"},
		{"mwrpctl reset", why + "ALDER --dry-run"},
		{"mwrpctl kill", why + "UNLISTED --action delete-and-block"},
		{"mwrpctl enable", why + "POOL --only orders --keep-counts"},
		{"mwrpctl enable", why + "BIRCH"},
		{"mwrpctl settings diff", "--limits " + input("new-limits.csv")},
		{"mwrpctl status", ""},
		{"mwrpctl triggers", ""},
		{"mwrpctl explain", "BIRCH"},
		{"mwrpctl explain", "POOL"},
		{"mwrpctl explain", "UNLISTED"},
		{"mwrpctl audit", ""},
		{"mwrpctl verify", ""},
	} {
		found.addKeys(step[0], decode(s.t, s.run(step[0]+" --json "+step[1])))
	}
	// No host has this core, so on every host a check fails and comes with its fix.
	out, _ := s.command("mwrpctl doctor --json --cpu 4000").Output()
	found.addKeys("mwrpctl doctor", decode(s.t, out))
}

// addNoticeKeys runs the example engine on a new daemon, and kills and enables its units
// in turn until it has given a notice with each key that only some notices have.
func (s *site) addNoticeKeys(found names) {
	s.daemon.Kill()
	s.runDir, s.stateDir = s.runDir+"-notices", s.stateDir+"-notices"
	s.start("exchange.toml")
	engine := s.command("simengine run --json --members 2 --makers 1 --report 50ms --max-wait 1m --runaway BD2 --runaway-at 0s --runaway-rate 100")
	out, err := engine.StdoutPipe()
	must(s.t, err)
	must(s.t, engine.Start())
	s.t.Cleanup(func() { _ = engine.Wait() }) // the end of the test's context kills it
	defer time.AfterFunc(patience, func() { _ = engine.Process.Kill() }).Stop()

	awaited := map[string]bool{"rate": true, "quotes": true, "last_accepted": true, "cancelled": true, "resting": true}
	commands := [][]string{{"kill BD1 --action delete-day-and-block", "kill MM1 --action remove-quotes"}, {"enable BD1", "enable MM1"}}
	for lines := bufio.NewScanner(out); len(awaited) > 0 && lines.Scan(); {
		notice := decode(s.t, lines.Bytes()).(object)
		found.addKeys("simengine run", notice)
		maps.DeleteFunc(awaited, func(key string, _ bool) bool { return notice[key] != nil })
		if notice["event"] == "report" {
			for _, command := range commands[0] {
				s.run("mwrpctl " + command + " --reason test")
			}
			slices.Reverse(commands)
		}
	}
}

// stoppedRelay is what a relay leaves in the run directory. It adds the relay and an alarm to the status.
const stoppedRelay = `{"version":1,"host":"east-1","pair":"east","role":"primary","peers":[{"host":"west-1"}]}`

// addKeys adds the path and the type of each value in an answer. The names of
// units, which are in capitals here, and the elements of a list become "*".
func (n names) addKeys(where string, answer any) {
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for key, inner := range value {
				if key != strings.ToLower(key) {
					key = "*"
				}
				walk(path+"/"+key, inner)
			}
		case []any:
			n["json "+where+" "+path+"/ list"] = true
			for _, inner := range value {
				walk(path+"/*", inner)
			}
		case json.Number:
			n["json "+where+" "+path+" number"] = true
		case string, bool:
			n[fmt.Sprintf("json %s %s %T", where, path, value)] = true
		}
	}
	walk("", answer)
}
