package relay_test

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/demo/hosts"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// Groups G and H trip at 100 orders a day. Group LOAD and the lone unit SOLO never do.
const (
	units = `unit,member,market,group
G1,M,ISE,G
G2,M,GEMINI,G
H1,M,ISE,H
H2,M,ISE,H
L1,M,ISE,LOAD
L2,M,ISE,LOAD
SOLO,M,ISE,
`
	limits = `target,count,limit,seconds,action
G,orders-simple,100,day,block
H,orders-simple,100,day,delete-and-block
LOAD,orders-simple,1000000000000,day,block
SOLO,orders-simple,1000000000000,day,block
`
)

type rig struct {
	t        testing.TB
	bin, dir string
	cluster  *cluster
}

type host struct {
	*hosts.Host
	t    testing.TB
	link *link
}

func newRig(t testing.TB) *rig {
	r := &rig{t: t, bin: testenv.Build(t, "mwrpd", "mwrpctl", "mwrprelay"), dir: t.TempDir()}
	check(t, hosts.WriteFiles(r.dir, units, limits, "units = 64\npool = \"1MiB\""))
	return r
}

// daemon returns a host whose relay has not been started.
func (r *rig) daemon(name string, args ...string) *host {
	h := &host{Host: &hosts.Host{Name: name, Bin: r.bin, Dir: r.dir, RelayArgs: args}, t: r.t}
	r.t.Cleanup(func() {
		h.Crash()
		if r.t.Failed() && h.Relay != nil {
			r.t.Logf("the relay of %s said:\n%s", name, h.Relay.Log())
		}
	})
	check(r.t, h.StartDaemon())
	return h
}

// join starts a host's relay, with a link of its own to the cluster.
func (r *rig) join(h *host) *host {
	if r.cluster == nil {
		r.cluster = newCluster(r.t, "")
	}
	h.link = r.cluster.link()
	h.RelayArgs = append(h.RelayArgs, "--url", strings.Join(h.link.urls, ","))
	check(r.t, h.StartRelay())
	return h
}

func (r *rig) host(name string, args ...string) *host { return r.join(r.daemon(name, args...)) }

// expect waits until what is read from each host's state is as wanted.
func expect[T comparable](what string, want T, read func(hosts.State) T, on ...*host) {
	for _, h := range on {
		h.t.Helper()
		if !h.Await(func(s hosts.State) bool { return read(s) == want }) {
			out, _ := h.Ctl("status")
			records, _ := h.Ctl("audit")
			h.t.Fatalf("%s on %s is %v, want %v\n%s\n%s", what, h.Name, read(h.State()), want, records, out)
		}
	}
}

func expectRole(want string, on ...*host) {
	on[0].t.Helper()
	expect("the role", want, hosts.State.Role, on...)
}

func expectOrders(program string, want int, on ...*host) {
	on[0].t.Helper()
	expect("the count of "+program, uint64(want), func(s hosts.State) uint64 { return s.Orders(program).Value }, on...)
}

func expectLimit(program string, want uint64, on ...*host) {
	on[0].t.Helper()
	expect("the limit of "+program, want, func(s hosts.State) uint64 { return s.Orders(program).Limit.Limit }, on...)
}

// expectStates checks the two units of a group.
func expectStates(group, want string, on ...*host) {
	on[0].t.Helper()
	expect("the states of "+group, want, func(s hosts.State) string { return s.States(group+"1", group+"2") }, on...)
}

// alarm returns the detail of an alarm, if it is raised.
func alarm(s hosts.State, name string) string {
	for _, a := range s.Alarms {
		if a.Name == name {
			return a.Detail
		}
	}
	return ""
}

func expectAlarm(name string, raised bool, on ...*host) {
	on[0].t.Helper()
	expect("the alarm "+name, raised, func(s hosts.State) bool { return alarm(s, name) != "" }, on...)
}

// settle returns when each host has applied all that the others had done. It sends each
// host's orders of LOAD behind all that, twice, so as to follow the answers too.
func settle(hosts ...*host) {
	hosts[0].t.Helper()
	for range 2 {
		before := int(hosts[0].State().Orders("LOAD").Value)
		for _, h := range hosts {
			h.send("L1", 1)
		}
		expectOrders("LOAD", before+len(hosts), hosts...)
	}
}

// send offers orders that must all be accepted.
func (h *host) send(unit string, n int) {
	h.t.Helper()
	if accepted := must(h.Send(unit, n))(h.t); accepted != n {
		h.t.Fatalf("%s accepted %d of %d orders of %s", h.Name, accepted, n, unit)
	}
}

func (h *host) do(command string) string {
	h.t.Helper()
	out, err := h.Ctl(append(strings.Fields(command), "--reason", "a test")...)
	if err != nil {
		h.t.Fatalf("%s on %s: %v: %s", command, h.Name, err, out)
	}
	return out
}

func (h *host) refuses(command, why string) {
	h.t.Helper()
	if out, err := h.Ctl(append(strings.Fields(command), "--reason", "a test")...); err == nil || !strings.Contains(out, why) {
		h.t.Fatalf("%s on %s: %v: %q, want a refusal with %q", command, h.Name, err, out, why)
	}
}

// restartRelay returns when the new relay has written its status.
func (h *host) restartRelay() {
	h.t.Helper()
	h.Relay.Kill()
	check(h.t, h.StartRelay())
	expect("whether the new relay runs", true, func(s hosts.State) bool { return s.Role() != "" && s.Relay.PID == h.Relay.Pid }, h)
}

// verify checks the host's records: its hashes, and that its journal gives its triggers.
func (h *host) verify() {
	h.t.Helper()
	if out, err := h.Ctl("verify"); err != nil {
		h.t.Fatalf("verify on %s: %v: %s", h.Name, err, out)
	}
}

// load sends orders of each unit until stop is called, which returns how many each had accepted.
func (h *host) load(units ...string) (stop func() int) {
	var stopped atomic.Bool
	var work sync.WaitGroup
	const burst = 100
	sent := 0
	work.Go(func() {
		for ; !stopped.Load(); sent += burst {
			for _, unit := range units {
				if n, err := h.Send(unit, burst); n != burst {
					h.t.Errorf("%s accepted %d of %d orders of %s: %v", h.Name, n, burst, unit, err)
					return
				}
			}
			time.Sleep(5 * time.Millisecond)
		}
	})
	stop = func() int {
		stopped.Store(true)
		work.Wait()
		return sent
	}
	h.t.Cleanup(func() { stop() })
	return stop
}

// flowing waits until more of other hosts' events reach h.
func (h *host) flowing() {
	h.t.Helper()
	received := func(s hosts.State) uint64 {
		if s.Role() == "" || s.Relay.PID != h.Relay.Pid {
			return 0
		}
		return s.Relay.Received
	}
	before := received(h.State())
	expect("the flow of events", true, func(s hosts.State) bool { return received(s) > before }, h)
}

// eventually repeats a request to the broker until it succeeds.
func eventually(t testing.TB, what string, try func() error) {
	t.Helper()
	err := try()
	for start := time.Now(); err != nil && time.Since(start) < time.Minute; err = try() {
		time.Sleep(50 * time.Millisecond)
	}
	if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
}

var check = testenv.Must

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return v
	}
}
