package daily

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A blockBook follows the units' states through a walk.
type blockBook struct {
	standing map[blockKey]*block
	ofDay    []*block
	inDay    bool
}

type blockKey struct {
	unit   uint32
	quotes bool
}

type block struct {
	Block
	key blockKey
	// found says that the walk began with it, so that From is only when it last rose.
	found bool
}

// look notes the states of these programs' units at a time. found says that they are a checkpoint's.
func (b *blockBook) look(k *maker, m *rule.Machine, programs []uint32, t int64, found bool) {
	if b.standing == nil {
		b.standing = map[blockKey]*block{}
	}
	for _, p := range programs {
		for i := m.FirstUnit(p); i != 0; i = m.NextUnit(i) {
			u := m.Unit(i)
			if b.isShut(blockKey{i, false}, u.State != rule.Open, k.time(t)) {
				b.shut(k, m, blockKey{i, false}, u.Cause, t, found).State = u.State.String()
			}
			if b.isShut(blockKey{i, true}, u.QuotesRemoved, k.time(t)) {
				b.shut(k, m, blockKey{i, true}, u.QuotesCause, t, found).State = "removed"
			}
		}
	}
}

// isShut returns shut, and if that is false it ends any block that was standing.
func (b *blockBook) isShut(key blockKey, shut bool, t time.Time) bool {
	if was := b.standing[key]; was != nil && !shut {
		was.Standing, was.To = false, t
		delete(b.standing, key)
	}
	return shut
}

// shut returns the standing block, which it begins if there is none. A block is one member's,
// so that of a unit which has changed hands ends, and another goes on from it.
func (b *blockBook) shut(k *maker, m *rule.Machine, key blockKey, cause *rule.Cause, t int64, found bool) *block {
	was, member := b.standing[key], m.Unit(key.unit).Member
	if was != nil && rule.SameName(was.Member, member) {
		return was
	}
	begun := &block{Block{Member: member, Of: rule.OnlyOrders, Trigger: cause.Trigger, Count: cause.Count, From: k.time(t), Standing: true}, key, found}
	if key.quotes {
		begun.Of = rule.OnlyQuotes
	}
	if found && !cause.Time.IsZero() {
		begun.From = cause.Time.In(k.zone)
	}
	if was != nil {
		was.Standing, was.To, was.MovedOut = false, begun.From, true
		begun.Trigger, begun.Count, begun.MovedIn = was.Trigger, was.Count, true
	}
	b.standing[key] = begun
	if b.inDay {
		b.list(m, begun)
	}
	return begun
}

func (b *blockBook) beginDay(m *rule.Machine) {
	b.inDay = true
	for _, standing := range b.standing {
		standing.CarriedIn = true
		b.list(m, standing)
	}
}

func (b *blockBook) list(m *rule.Machine, of *block) {
	u := m.Unit(of.key.unit)
	of.Unit, of.Member = u.Name, u.Member
	of.Program, _ = m.ProgramName(u.Program)
	b.ofDay = append(b.ofDay, of)
}

func (k *maker) addBlocks(w *walk) error {
	blocks := slices.DeleteFunc(w.blocks.ofDay, func(b *block) bool { return !k.sees(b.Member) })
	if err := k.findBeginnings(blocks); err != nil {
		return err
	}
	for _, b := range blocks {
		to, from := cmp.Or(b.To, k.Through), b.From
		if !from.IsZero() {
			b.Seconds = new(to.Sub(from).Seconds())
		}
		if b.CarriedIn {
			from = k.time(k.start)
		}
		b.SecondsInDay = to.Sub(from).Seconds()
		k.Blocks = append(k.Blocks, b.Block)
	}
	slices.SortStableFunc(k.Blocks, func(a, b Block) int {
		return cmp.Or(a.From.Compare(b.From), compareNames(a.Unit, b.Unit), cmp.Compare(a.Of, b.Of))
	})
	return nil
}

// findBeginnings walks again from earlier checkpoints, for the blocks that a checkpoint had already.
// That keeps only the trigger which last raised a unit, and a block may have begun with an earlier one, or with a later change of member.
func (k *maker) findBeginnings(blocks []*block) error {
	for before := k.start; ; {
		blocks = slices.DeleteFunc(slices.Clone(blocks), func(b *block) bool { return !b.found || b.From.IsZero() })
		if len(blocks) == 0 {
			return nil
		}
		for _, b := range blocks {
			before = min(before, b.From.UnixNano())
		}
		from, err := k.checkpointBefore(before)
		if err != nil {
			return err
		}
		earlier := k.newWalk()
		_, _, holes, err := earlier.play(from, k.start)
		if err != nil {
			return err
		}
		if len(holes) > 0 {
			k.note(noteLog, "The log of earlier days is not whole, so a block that was carried in may have begun at another time than is given.")
			return nil
		}
		for _, b := range blocks {
			b.found = false
			if same := earlier.blocks.standing[b.key]; same != nil {
				b.From, b.Trigger, b.Count, b.MovedIn, b.found = same.From, same.Trigger, same.Count, same.MovedIn, same.found
			}
		}
		before = rule.DumpTime(from.Rule)
	}
}
