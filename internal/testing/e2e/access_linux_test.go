package e2e

import (
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// Numbers that need no entry in /etc/passwd.
const (
	engineGroup, operatorGroup = 61001, 61002

	daemonUser, engineUser, alice, bob, consoleUser, stranger = 61010, 61011, 61012, 61013, 61014, 61015
)

func asUser(uid uint32, cmd *exec.Cmd) *exec.Cmd {
	groups := []uint32{operatorGroup}
	switch uid {
	case engineUser:
		groups = []uint32{engineGroup}
	case stranger:
		groups = nil
	}
	cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uid, Gid: uid, Groups: groups}}
	return cmd
}

// With this variable the test binary is a console, which enables A for an account.
const consoleAccount = "MWRP_TEST_CONSOLE_ACCOUNT"

func init() {
	if account := os.Getenv(consoleAccount); account != "" {
		resp, err := control.Call(os.Args[1], control.Request{Op: control.Do, Command: rule.Command{Op: rule.OpEnable, Target: "A"}, Reason: "test", Account: account})
		if err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
		fmt.Println("proposed:", resp.Proposed)
		os.Exit(0)
	}
}

// newSharedVenue returns a venue whose daemon is a user of its own.
func newSharedVenue(t *testing.T, access string) *venue {
	if os.Geteuid() != 0 {
		testenv.Lack(t, "acting as several users needs root")
	}
	v := newVenue(t)
	// The other users may be unable to enter the checkout, or a test's directory.
	home, err := os.MkdirTemp("/tmp", "mwrp-test-")
	v.must(err)
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	self, err := os.Executable()
	v.must(err)
	testenv.Build(t, "simengine")
	v.expect(exec.Command("cp", v.bin+"/mwrpd", v.bin+"/mwrpctl", v.bin+"/simengine", v.path("units.csv"), v.path("limits.csv"), home), 0, "")
	v.expect(exec.Command("cp", self, home+"/console"), 0, "")
	v.bin, v.dir, v.state = home, home, filepath.Join(home, "state")
	v.configure(fmt.Sprintf("%s[access]\nengine_group = \"%d\"\noperator_group = \"%d\"\nconsole_user = \"%d\"\n%s", venueCapacity, engineGroup, operatorGroup, consoleUser, access))
	v.expect(exec.Command("chmod", "-R", "a+rX", home, filepath.Dir(v.run)), 0, "")
	v.must(os.Chown(home, daemonUser, daemonUser))
	v.must(os.Chown(filepath.Dir(v.run), daemonUser, daemonUser))
	v.prepare = func(cmd *exec.Cmd) { behind("umask 0")(asUser(daemonUser, cmd)) }
	return v
}

func (v *venue) ctlAs(uid uint32, line string, code int, words string) {
	v.Helper()
	v.expect(asUser(uid, v.ctlCommand(line)), code, words)
}

func TestEachUserCanDoOnlyItsPart(t *testing.T) {
	v := newSharedVenue(t, "")
	v.clock = "events"
	v.write("events.csv", "time,unit,event,book,quantity,repeat\n"+time.Now().Format(time.RFC3339)+",A,order,,,15\n")
	play := func(uid uint32, code int, words string) {
		v.expect(asUser(uid, exec.Command(v.bin+"/simengine", "play", "--run-dir", v.run, "--max-wait", "30s", "--json", v.path("events.csv"))), code, words)
	}
	v.start()
	play(alice, 1, "permission denied")
	play(stranger, 1, "permission denied")
	play(engineUser, 0, `"rejected": 4`)

	v.ctlAs(engineUser, "enable A --reason test", 1, "operator_group")
	v.ctlAs(stranger, "enable A --reason test", 1, "operator_group")
	v.ctlAs(stranger, "status", 1, "operator_group")
	v.ctlAs(engineUser, "audit --state-dir "+v.state, 1, "operator_group")
	v.ctlAs(alice, "status", 0, "blocked")
	v.ctlAs(alice, "enable A --reason test", 0, "")
	v.ctlAs(bob, "audit --kind command --json", 0, fmt.Sprintf(`"uid":%d`, alice))
	v.ctlAs(bob, "verify", 0, "")

	v.daemon.Kill()
	v.start() // the rights must outlive a restart
	for _, root := range []string{v.run, v.state} {
		v.must(filepath.WalkDir(root, func(path string, entry fs.DirEntry, _ error) error {
			info, err := os.Stat(path)
			if err != nil || entry.Name() == ".new" { // a file that is being replaced
				return nil
			}
			if info.Mode()&0o007 != 0 {
				t.Errorf("%s has mode %v", path, info.Mode())
			}
			for uid, mayWrite := range map[uint32]string{engineUser: `^(seat-\d\d|leases)$`, alice: `^control\.sock$`} {
				if can := asUser(uid, exec.Command("test", "-w", path)).Run() == nil; can != regexp.MustCompile(mayWrite).MatchString(entry.Name()) {
					t.Errorf("that user %d can write %s is %t", uid, path, can)
				}
			}
			return nil
		}))
	}
}

func TestTwoPersonEnable(t *testing.T) {
	v := newSharedVenue(t, "two_person_enable = true\nrequire_requested_by = true\n").start().trade()
	const enable = "enable A --reason test --requested-by Pat"
	v.ctlAs(alice, "enable A --reason test", 1, "--requested-by")
	v.ctlAs(alice, enable, 0, "NOT YET ENABLED")
	v.ctlAs(alice, enable, 1, "a different operator")
	v.send("A", 1, engine.Limit)

	// A proposal holds only for the enable that it named, and the trigger that it saw.
	v.ctlAs(bob, enable+" --keep-counts", 0, "NOT YET ENABLED")
	v.ctlAs(alice, "kill A --action delete-day-and-block --reason test", 0, "")
	v.ctlAs(alice, enable+" --keep-counts", 0, "NOT YET ENABLED")
	v.daemon.Kill()
	v.start().ctlAs(bob, enable+" --keep-counts", 0, "NOT YET ENABLED")
	v.has("A", "11/10 day-deleted")

	v.ctlAs(alice, enable+" --keep-counts", 0, "")
	v.has("A", "11/10 open")
	v.ctlAs(alice, "audit --kind command --json", 0, fmt.Sprintf(`"proposed_by":"%d"`, bob))
}

func TestAMembersKillVoidsAProposal(t *testing.T) {
	v := newSharedVenue(t, "two_person_enable = true\n").start().trade()
	const enable = "enable A --reason test"
	v.ctlAs(alice, enable, 0, "NOT YET ENABLED")
	v.killAsMember("A", engine.Block) // which raises nothing, and so is no trigger
	v.ctlAs(bob, enable, 0, "NOT YET ENABLED")
	v.send("A", 1, engine.Limit)
	v.killAsMember("B", engine.Block)
	v.ctlAs(alice, enable, 0, "")
	v.send("A", 1, engine.Accepted)
}

func TestOnlyTheConsoleSpeaksForAccounts(t *testing.T) {
	v := newSharedVenue(t, "two_person_enable = true\n").start().trade()
	enable := func(uid uint32, account string, code int, words string) {
		cmd := asUser(uid, exec.Command(v.path("console"), v.run))
		cmd.Env = []string{consoleAccount + "=" + account}
		v.expect(cmd, code, words)
	}
	enable(alice, "carol", 1, "console_user")
	enable(consoleUser, "carol", 0, "proposed: true")
	enable(consoleUser, "CAROL", 1, "a different operator")
	enable(consoleUser, "dan", 0, "proposed: false")
	v.send("A", 1, engine.Accepted)
	v.ctlAs(alice, "audit --kind command --json", 0, `"account":"dan"`)
}

func TestPlantedRunDirectoriesAreRefused(t *testing.T) {
	for name, plant := range map[string]string{
		"a stranger's":          "mkdir run && chown 61015 run",
		"open to all":           "mkdir -m 777 run && chown 61010 run",
		"open to a group":       "mkdir -m 770 run && chown 61010:61001 run",
		"in an open parent":     "chmod 777 .",
		"in a stranger's":       "mkdir run && chown 61010 run && chown 61015 .",
		"a stranger's link":     "mkdir real && chown 61010 real && ln -s real run && chown -h 61015 run",
		"with a stranger's too": "mkdir run && touch run/table && chown 61010 run && chown 61015 run/table",
	} {
		t.Run(name, func(t *testing.T) {
			v := newSharedVenue(t, "")
			cmd := exec.Command("sh", "-c", plant)
			cmd.Dir = filepath.Dir(v.run)
			v.expect(cmd, 0, "")
			v.refusesToStart("could have planted")
		})
	}
}

func TestRudeClientsHoldNobodyUp(t *testing.T) {
	v := newVenue(t).start().trade()
	for range 2 * control.MaxConnections {
		conn, err := net.Dial("unix", control.Path(v.run))
		v.must(err)
		defer conn.Close()
	}
	for want, req := range map[string]control.Request{
		"too large":       {Op: control.Describe, Reason: strings.Repeat("x", control.MaxRequest)},
		"is too long, at": {Op: control.Do, Command: rule.Command{Op: rule.OpKill, Target: "B"}, Reason: strings.Repeat("x", control.MaxText+1)},
		"is too long: a":  {Op: control.Preview, Command: rule.Command{Op: rule.OpKill, Target: strings.Repeat("x", 1<<20)}},
		"needs a reason":  {Op: control.Do, Command: rule.Command{Op: rule.OpKill, Target: "B"}, Reason: " "},
		"no settings":     {Op: control.Do, Command: rule.Command{Op: rule.OpSettings}, Reason: "test"},
		"unknown command": {Op: control.Do, Command: rule.Command{Op: rule.OpSkew, Skew: 1e15}, Reason: "test"},
		"unknown request": {Op: "stop"},
	} {
		if _, err := control.Call(v.run, req); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the answer is %.200v, and should be %q", err, want)
		}
	}
	v.ctl("kill BIG --reason test", 0, "")
	v.remembers()
	v.stop()
}
