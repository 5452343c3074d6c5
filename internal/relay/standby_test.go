package relay_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/demo/hosts"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store"
)

func TestFailover(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	old := r.daemon("old", "--pair", "east")
	old.do("kill G1") // before there is any relay
	r.join(old)
	peer, next := r.host("peer"), r.host("next", "--pair", "east", "--standby")
	expectRole("primary", old, peer)
	expectRole("standby", next)
	expectStates("G", "blocked open", next, peer)
	if out := peer.do("enable G --keep-holds --dry-run"); !strings.Contains(out, "G1 STAYS SHUT") {
		t.Errorf("a host that came after the kill of G1 does not know of its hold: %s", out)
	}
	next.refuses("enable G1", "role is standby")
	old.refuses("promote", "already")

	must(old.Send("G1", 3))(t)
	must(old.Ctl("audit"))(t) // which puts those rejections on record
	old.do("set-limit G orders-simple 77 day block")
	old.send("H1", 101)
	expectStates("H", "deleted deleted", peer)
	stop, stopPeer := old.load("L1", "SOLO"), peer.load("L2")
	expect("the flow of SOLO", true, func(s hosts.State) bool { return s.Orders("SOLO").Value > 1000 }, next)
	old.Relay.Kill()
	sent := stop()
	old.Crash()
	t.Log(next.do("promote"))

	// As soon as promote returns, it has all that the broker does.
	acknowledged, s := r.cluster.events("east"), next.State()
	if got := int(s.Orders("SOLO").Value); got != acknowledged["SOLO"] || got == 0 || got > sent {
		t.Errorf("the new primary counts %d orders of SOLO; the broker has %d of %d", got, acknowledged["SOLO"], sent)
	}
	if states, limit := s.States("G1", "G2", "H1"), s.Orders("G").Limit.Limit; states != "blocked open deleted" || limit != 77 {
		t.Errorf("the new primary has states %s and limit %d", states, limit)
	}
	total := acknowledged["L1"] + stopPeer()
	expectOrders("LOAD", total, next, peer)
	copies := must(filepath.Glob(filepath.Join(next.StateDir(), "relay", "audit-old-*.jsonl")))(t)
	copied, original := must(os.ReadFile(copies[0]))(t), must(os.ReadFile(store.Dir(old.StateDir()).Audit()))(t)
	if !bytes.Contains(original, copied) || !bytes.Contains(copied, []byte(`"kind":"trigger"`)) || !bytes.Contains(copied, []byte(`"kind":"role"`)) {
		t.Errorf("the copy is not an unbroken part of the old primary's audit log:\n%s", copied)
	}
	if own := must(peer.Ctl("audit", "--json"))(t); !bytes.Contains(copied, []byte(`"kind":"rejections"`)) || strings.Contains(own, `"kind":"rejections"`) {
		t.Errorf("a host's rejections belong in its standby's copy, and in no other host's log:\n%s\n%s", copied, own)
	}
	next.do("enable H")
	expectStates("H", "open open", peer)

	// The old primary returns. It cannot enable, before its relay has asked or after.
	check(t, old.StartDaemon())
	old.refuses("enable G1", "a standby may have taken over")
	old.send("L1", 1000)
	check(t, old.StartRelay())
	expectRole("fenced", old)
	expectAlarm("relay-fenced", true, old)
	old.refuses("enable G1", `next became the primary of east`)
	old.refuses("promote", "fenced")
	if out := old.do("kill L1"); !strings.Contains(out, "has not reached the others") {
		t.Errorf("a kill on a fenced host says %q", out)
	}
	old.Relay.Kill()
	old.Daemon.Kill()
	check(t, old.StartDaemon())
	old.refuses("enable G1", "role is fenced")
	settle(next, peer)
	expectOrders("LOAD", total+4, next, peer)

	replacedWhileAlive(r, next, peer, total+4)
}

// A primary that is only cut off is replaced by a host that joined late. What it did meanwhile never reaches the others.
func replacedWhileAlive(r *rig, primary, peer *host, total int) {
	third := r.host("third", "--pair", "east", "--standby")
	expectRole("standby", third)
	primary.link.cut()
	primary.do("enable G1")
	primary.send("L1", 1000)
	third.do("promote")
	primary.link.restore()
	expectRole("fenced", primary)
	settle(third, peer)
	expectOrders("LOAD", total+4, third, peer)
	expectStates("G", "blocked open", third, peer)
	expectStates("H", "open open", third, peer)
	expectLimit("G", 77, third)
	third.verify()
}

// events counts, by unit, the events that the stream holds from a pair.
func (c *cluster) events(pair string) map[string]int {
	counts := map[string]int{}
	c.eachEvent(pair, func(unit string, _ rule.Event) { counts[unit]++ })
	return counts
}

// values sums their values.
func (c *cluster) values(pair string) (sum uint64) {
	c.eachEvent(pair, func(_ string, e rule.Event) { sum += e.Value })
	return sum
}

func (c *cluster) eachEvent(pair string, visit func(unit string, e rule.Event)) {
	ctx := context.Background()
	stream := must(c.client().Stream(ctx, "MWRP"))(c.t)
	for next := uint64(1); ; {
		raw, err := stream.GetMsg(ctx, next, jetstream.WithGetMsgSubject("MWRP.log."+pair+".*"))
		if err == jetstream.ErrMsgNotFound { //nolint:errorlint // it is not wrapped
			return
		}
		check(c.t, err)
		var m wire.Message
		check(c.t, m.Decode(raw.Data))
		for _, e := range m.Events {
			visit(m.Names[e.Unit], e)
		}
		next = raw.Sequence + 1
	}
}
