package rule

import "time"

// This file remembers each use of the Kill Switch until an enable lifts it. A kill of a unit that is already shut
// raises nothing, and so is no trigger. But whoever gave it wants the unit to stay shut, and the next enable must say so.

// A Hold says that the Kill Switch has been used on a unit since it was last enabled. It changes no verdict.
type Hold struct {
	Unit   string    `json:"unit"`
	Time   time.Time `json:"time,omitzero"`    // of the latest kill; zero if the clock had not started
	Action Action    `json:"action,omitempty"` // the strongest on its orders; 0 if only its quotes are held
	Quotes bool      `json:"quotes,omitempty"` // a kill removed its quotes
	Alone  bool      `json:"alone,omitempty"`  // a kill named this unit, and not its group
}

// A storedHold is zero while there is none.
type storedHold struct {
	time           int64
	orders, quotes kills
	_              [4]byte
}

// kills is what the kills of a unit's orders, or of its quotes, come to.
type kills struct {
	action Action
	alone  bool
}

func (h *storedHold) exists() bool { return h.orders.action != 0 || h.quotes.action != 0 }
func (h *storedHold) alone() bool  { return h.orders.alone || h.quotes.alone }

// of returns the part of h that a kill with this action adds to.
func (h *storedHold) of(action Action) *kills {
	if action == RemoveQuotes {
		return &h.quotes
	}
	return &h.orders
}

// with returns h after one more kill.
func (h storedHold) with(action Action, alone bool, time int64) storedHold {
	k := h.of(action)
	k.action, k.alone, h.time = max(k.action, action), k.alone || alone, time
	return h
}

// split returns the part of h that the enable c would lift, and the rest.
func (h storedHold) split(c *Command) (lifted, left storedHold) {
	lifted = h
	switch c.Only {
	case OnlyOrders:
		lifted.quotes, left.quotes = kills{}, h.quotes
	case OnlyQuotes:
		lifted.orders, left.orders = kills{}, h.orders
	}
	if left.exists() {
		left.time = h.time
	}
	return lifted, left
}

func (h *storedHold) describe(u *unit, zone *time.Location) Hold {
	described := Hold{Unit: u.name.String(), Action: h.orders.action, Quotes: h.quotes.action != 0, Alone: h.alone()}
	if h.time > 0 {
		described.Time = time.Unix(0, h.time).In(zone)
	}
	return described
}

// Held reports whether unit i has a hold that is as strong as a kill with this action would place.
func (v *View) Held(i uint32, action Action) bool { return v.units[i].hold.of(action).action >= action }

// keeps reports whether the enable c of t leaves u as it is, because u was killed by itself.
func (c *Command) keeps(t target, u *unit) bool {
	lifted, _ := u.hold.split(c)
	return c.KeepHolds && t.unit == 0 && lifted.alone()
}

// isKill is true of a kill, and of an impose that repeats the recorded trigger of one.
// The relay imposes other hosts' blocks as manual too, but those have no ID.
func (c *Command) isKill() bool {
	return c.Op == OpKill || c.Op == OpImpose && c.Count == Manual && c.Trigger != 0
}

// hold notes the kill c on each unit of t.
func (m *Machine) hold(c *Command, t target) {
	for i, u := range m.unitsOf(m.programOf(t)) {
		if t.covers(i) {
			m.saveStates(u)
			u.hold = u.hold.with(c.Limit.Action, t.unit != 0, m.Wall())
		}
	}
}

// holdsFromCauses gives the first release's units the holds that their causes show.
// A trigger that only some of a group's units have was a kill of one unit.
func (m *Machine) holdsFromCauses() {
	for p := uint32(1); p <= m.h.programs; p++ {
		units, shared := 0, map[uint64]int{}
		for _, u := range m.unitsOf(p) {
			units++
			shared[u.cause.id]++
			shared[u.quotesCause.id]++
		}
		for _, u := range m.unitsOf(p) {
			u.hold = storedHold{}
			for cause, shut := range map[*storedCause]bool{&u.cause: u.real.state != Open, &u.quotesCause: u.real.quotes} {
				if shut && cause.count == Manual {
					u.hold = u.hold.with(cause.action, !m.programs[p].group || units > 1 && shared[cause.id] == 1, max(u.hold.time, cause.time))
				}
			}
		}
	}
}
