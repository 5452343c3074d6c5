package index

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file says which keys a record has, and which a query looks under. Every record that a query picks
// has one of the query's keys, but for an upload that is known not to concern it. A change here needs a new version of the format.

// A class is a kind of record, split by what queries leave out. Each record has one, and it is part
// of the record's keys, so that a flood of one class costs a search for another nothing.
type class struct {
	Kind    record.Kind `json:"kind"`
	Routine bool        `json:"routine,omitempty"`
	Notify  bool        `json:"notify,omitempty"`
}

func classOf(r *record.Record) class { return class{r.Kind, routine(r), notifies(r)} }

// What a key says of its record. No name is both a record's program and its other
// target, so the counts under those two keys add up.
const (
	anyRecord   = 'a'
	itsProgram  = 'p'
	otherTarget = 't'
	itsMember   = 'm' // a member, or the owner of a group
	pair        = 'x' // a target and a member
	manyPairs   = 'w' // a target, of a record that has more than maxPairs
	setsLimit   = 'l' // a program and a count

	anyUpload     = 'u'
	changesLimits = 'c' // a name in Reach.Limits
	changesUnits  = 'v' // a name in Reach.Units
	unknownReach  = '?'
)

const maxPairs = 16

// hashed marks the keys that are not a trigger's ID.
const hashed = 1 << 63

// key hashes with SHA-256, so that nobody can choose a name that is counted as another.
func (c class) key(what byte, name, second string) uint64 {
	var flags byte
	if c.Routine {
		flags |= 1
	}
	if c.Notify {
		flags |= 2
	}
	b := append(make([]byte, 0, 128), what, flags)
	for _, part := range [...]string{string(c.Kind), name, second} {
		b = append(binary.AppendUvarint(b, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(b)
	return binary.LittleEndian.Uint64(sum[:]) | hashed
}

// folded returns the distinct names, folded, and without the empty one.
func folded(names []string) []string {
	all := make([]string, 0, len(names))
	for i, name := range names {
		if name != "" && (i == 0 || name != names[i-1]) {
			all = append(all, rule.Fold(name))
		}
	}
	slices.Sort(all)
	return slices.DeleteFunc(slices.Compact(all), func(name string) bool { return name == "" })
}

func appendKeys(keys []uint64, r *record.Record) []uint64 {
	c := classOf(r)
	keys = append(keys, c.key(anyRecord, "", ""))
	if r.Kind == record.KindTrigger {
		keys = append(keys, r.Trigger.ID&^hashed)
	}
	if limit := limitOf(r); limit != nil {
		keys = append(keys, class{}.key(setsLimit, rule.Fold(limit.Program), limit.Count))
	}
	targets, members := audit.Names(r)
	targets, members, program := folded(targets), folded(members), rule.Fold(audit.Program(r))
	for _, target := range targets {
		if target == program {
			keys = append(keys, c.key(itsProgram, target, ""))
		} else {
			keys = append(keys, c.key(otherTarget, target, ""))
		}
		if len(targets)*len(members) > maxPairs {
			keys = append(keys, c.key(manyPairs, target, ""))
			continue
		}
		for _, member := range members {
			keys = append(keys, c.key(pair, target, member))
		}
	}
	for _, member := range members {
		keys = append(keys, c.key(itsMember, member, ""))
	}
	return keys
}

func uploadKey(what byte, name string) uint64 { return class{}.key(what, rule.Fold(name), "") }

func appendUploadKeys(keys []uint64, r *record.Record, reachOf func(*record.Record) (Reach, error)) []uint64 {
	keys = append(keys, uploadKey(anyUpload, ""))
	if reachOf == nil {
		return append(keys, uploadKey(unknownReach, ""))
	}
	reach, err := reachOf(r)
	if err != nil { // a reader meets the same error, and reports it
		return append(keys, uploadKey(unknownReach, ""))
	}
	for _, name := range folded(reach.Limits) {
		keys = append(keys, uploadKey(changesLimits, name))
	}
	for _, name := range folded(reach.Units) {
		keys = append(keys, uploadKey(changesUnits, name))
	}
	return keys
}

// keysOfUploads returns where to look for the uploads that may concern a name.
func keysOfUploads(name string) []uint64 {
	return []uint64{uploadKey(changesLimits, name), uploadKey(changesUnits, name), uploadKey(unknownReach, "")}
}

// keys returns where to look for q's records, in a run that has these classes.
func (q *Query) keys(classes []class) (keys []uint64) {
	switch {
	case q.Trigger != 0:
		return []uint64{q.Trigger &^ hashed}
	case q.LimitOf != nil:
		return append(keysOfUploads(q.LimitOf.Program), class{}.key(setsLimit, rule.Fold(q.LimitOf.Program), q.LimitOf.Count))
	case q.Uploads && q.Moved != "":
		return []uint64{uploadKey(changesUnits, q.Moved), uploadKey(unknownReach, "")}
	case q.Uploads:
		return []uint64{uploadKey(anyUpload, "")}
	}
	for _, t := range q.Topics {
		keys = append(keys, keysOfUploads(cmp.Or(t.Program, t.Target, t.Member))...)
	}
	target, member := rule.Fold(q.Target), rule.Fold(q.Member)
	for _, c := range classes {
		switch {
		case len(q.Kinds) > 0 && !slices.Contains(q.Kinds, c.Kind), q.NoRoutine && c.Routine, q.NoNotify && c.Notify:
		case target != "" && member != "":
			keys = append(keys, c.key(pair, target, member), c.key(manyPairs, target, ""))
		case target != "":
			keys = append(keys, c.key(itsProgram, target, ""), c.key(otherTarget, target, ""))
		case member != "":
			keys = append(keys, c.key(itsMember, member, ""))
		case len(q.Topics) == 0:
			keys = append(keys, c.key(anyRecord, "", ""))
		default:
			for _, t := range q.Topics {
				keys = append(keys, t.keys(c)...)
			}
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func (t Topic) keys(c class) []uint64 {
	switch {
	case t.Program != "":
		return []uint64{c.key(itsProgram, rule.Fold(t.Program), "")}
	case t.Target != "":
		return []uint64{c.key(itsProgram, rule.Fold(t.Target), ""), c.key(otherTarget, rule.Fold(t.Target), "")}
	}
	return []uint64{c.key(itsMember, rule.Fold(t.Member), "")}
}

var firstTime, lastTime = time.Unix(0, math.MinInt64), time.Unix(0, math.MaxInt64)

// nanoseconds is UnixNano, and keeps in order the times that are too far off for that.
func nanoseconds(t time.Time) int64 {
	if t.Before(firstTime) {
		return math.MinInt64
	} else if t.After(lastTime) {
		return math.MaxInt64
	}
	return t.UnixNano()
}
