package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/examples/fix/internal/stage"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// buildMember compiles testdata/member.cpp.
func buildMember(t *testing.T) string {
	compiler := testenv.Need(t, "g++")
	if found, _ := exec.Command(compiler, "-print-file-name=libquickfix.so").Output(); !filepath.IsAbs(string(found)) {
		testenv.Lack(t, "QuickFIX C++ (libquickfix-dev) is not installed")
	}
	testenv.Watch("testdata")
	program := filepath.Join(t.TempDir(), "member")
	// QuickFIX's headers have exception specifications, which C++17 refuses.
	cmd := exec.Command(compiler, "-std=c++14", "-Wall", "-Wextra", "-Werror", "-isystem", "/usr/include/quickfix",
		"-o", program, "testdata/member.cpp", "-lquickfix", "-pthread")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

// lines gives each message a line of its own.
type lines struct{ io.WriteCloser }

func (l lines) Write(msg []byte) (int, error) { return fmt.Fprintf(l.WriteCloser, "%s\n", msg) }

// startMember starts a QuickFIX C++ session, which logs on by itself.
func (r *rig) startMember(program string, x *stage.Exchange, name string) peer {
	r.Helper()
	fix44, err := dictionaryPath()
	testenv.Must(r, err)
	_, port, err := net.SplitHostPort(x.Address)
	testenv.Must(r, err)
	cmd := exec.CommandContext(r.ctx, program, name, port, fix44)
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	testenv.Must(r, err)
	out, err := cmd.StdoutPipe()
	testenv.Must(r, err)
	testenv.Must(r, cmd.Start())
	r.Cleanup(func() {
		_ = in.Close() // the test may have closed it
		if err := cmd.Wait(); err != nil {
			r.Errorf("member %s: %v", name, err)
		}
	})
	return peer{stage.NewMember(name, out, lines{in}), r.T}
}

func TestQuickFIXOnTwoEnginesThroughADaemonsDeath(t *testing.T) {
	const limit = 30
	r := newRig(t, patient, fmt.Sprintf("BIRCH,orders-simple,%d,day,delete-and-block,", limit))
	program := buildMember(t)
	engines := [2]*stage.Exchange{r.exchange("a", "ALDER", "BIRCH"), r.exchange("b", "ALDER", "BIRCH")}
	var alder, birch [2]peer
	for i, x := range engines {
		alder[i], birch[i] = r.startMember(program, x, "ALDER"), r.startMember(program, x, "BIRCH")
	}
	for _, p := range slices.Concat(alder[:], birch[:]) {
		p.hear("35=A")
	}

	// Every kind of message, and every kind of answer, passes the member's dictionary.
	alder[0].ask("D", "11=A1|54=2|38=10|44=1.30|"+series, "150=0")
	alder[0].ask("G", "11=A2|41=A1|54=2|38=10|44=1.25|"+series, "150=5")
	birch[0].ask("D", "11=B1|54=1|38=4|44=1.25|"+series, "150=0", "150=F|32=4|31=1.25")
	alder[0].next("11=A2|150=F")
	alder[1].ask("AB", "11=A3|54=2|38=5|44=0.45|"+spread, "150=0")
	alder[1].ask("AC", "11=A4|41=A3|54=2|38=5|44=0.40|"+spread, "150=5")
	birch[1].ask("AB", "11=S1|54=1|38=2|44=0.40|"+spread, "150=0", "150=F|442=3")
	alder[1].next("11=A4|150=F")
	birch[1].ask("F", "11=S2|41=S1|54=1|55=[N/A]|60=NOW", "35=9|102=0")

	// BIRCH's orders go to the engines in turn. Those up to the breach get in, a third of them with no daemon.
	order := func(n int, answer string) {
		t.Helper()
		birch[n%2].ask("D", fmt.Sprintf("11=B%d|54=1|38=1|44=1|%s", n, series), fmt.Sprintf("11=B%d|%s", n, answer))
	}
	const breach = limit + 1
	for n := 2; n <= breach; n++ {
		switch n {
		case limit / 3:
			r.Daemon.Kill()
		case 2 * limit / 3:
			testenv.Must(t, r.StartDaemon())
		}
		order(n, "150=0")
	}
	// The next goes to the other engine at once, without waiting to be told.
	cause := fmt.Sprintf("orders-simple is at %d, and its limit is %d a day (trigger 1)", breach, limit)
	for n := breach + 1; n <= breach+2; n++ {
		birch[n%2].ask("D", fmt.Sprintf("11=B%d|54=1|38=1|44=1|%s", n, series))
		if msg := birch[n%2].hear(fmt.Sprintf("11=B%d", n)); !msg.Has("150=8|103=3|58=blocked: " + cause) {
			t.Fatalf("after the breach: %s", msg)
		}
	}
	for n := 2; n <= breach; n++ {
		birch[n%2].hear(fmt.Sprintf("11=B%d|150=4|39=4|151=0|58=deleted: %s", n, cause))
	}
	for _, p := range birch {
		p.hear("148=blocked and deleted|58=" + cause)
	}

	r.ctl("enable", "BIRCH", "--reason", "the member has fixed its router")
	for i, p := range birch {
		p.hear("148=released")
		order(100+i, "150=0")
	}

	// ALDER's kill on one engine reaches the other, which is idle.
	alder[0].ask("q", "11=A5|530=7|60=NOW", "11=A2|150=4|14=4", "35=r|11=A5|531=7")
	alder[1].next("11=A4|150=4|14=2")
	for i, p := range alder {
		p.hear("148=blocked and deleted|58=the Kill Switch was used (trigger 2)")
		p.ask("D", fmt.Sprintf("11=A%d|54=2|38=1|44=2|%s", 6+i, series), "150=8|103=0")
	}
	for _, p := range slices.Concat(alder[:], birch[:]) {
		if len(p.Unclaimed) > 0 {
			t.Errorf("%s also got %v", p.Name, p.Unclaimed)
		}
		testenv.Must(t, p.Close())
	}
	for _, x := range engines {
		testenv.Must(t, x.Stop())
	}
	testenv.Must(t, r.Daemon.Stop()) // so that the audit log is complete
	if audit := r.ctl("audit", "--state-dir", r.Daemon.StateDir, "--target", "ALDER"); !strings.Contains(audit, "by member ALDER through engine a") {
		t.Errorf("the audit log has:\n%s", audit)
	}

	// A FIX log holds no enable, so to the replay BIRCH stays blocked and there is one trigger.
	triggers, err := r.Replay()
	if err != nil || len(triggers) != 1 || triggers[0].Value != breach || !triggers[0].Message.Has(fmt.Sprintf("35=D|49=BIRCH|11=B%d", breach)) {
		t.Errorf("the replay found %v, %v", triggers, err)
	}
}
