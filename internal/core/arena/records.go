package arena

import (
	"encoding/binary"
	"encoding/json"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A RecordQueue holds audit records until they are on disk. An entry is its
// length, its number, a form and a body. The body of a trigger or a warning is a rule.Trigger
// and five names, which takes no allocation. So is that of a planned or a reverted limit, with a rule.Effect.
// Any other record's is its JSON.
type RecordQueue struct {
	trailer *Trailer
	bytes   []byte
}

const (
	entryHeader = 4 + 8 + 1
	triggerForm = 't'
	secondsForm = 'v' // a trigger that the first release queued, whose period is in seconds
	effectForm  = 'p'
	revertForm  = 'r'
	jsonForm    = 'j'
	triggerSize = int(unsafe.Sizeof(rule.Trigger{}))
)

var effectKinds = map[byte]record.Kind{effectForm: record.KindPlanned, revertForm: record.KindReverted}

// MaxTriggerEntry is the length of the longest entry of a trigger or a warning.
const MaxTriggerEntry = entryHeader + triggerSize + 5*(1+rule.MaxName)

// AppendTrigger appends the entry of r to b.
func AppendTrigger(b []byte, r *rule.Trigger, names [5][]byte) []byte {
	return appendPlain(b, triggerForm, r, names)
}

// AppendEffect appends the entry of a planned or a reverted limit to b. It is no longer than a trigger's.
func AppendEffect(b []byte, kind record.Kind, e *rule.Effect, names [5][]byte) []byte {
	if kind == record.KindReverted {
		return appendPlain(b, revertForm, e, names)
	}
	return appendPlain(b, effectForm, e, names)
}

func appendPlain[T any](b []byte, form byte, v *T, names [5][]byte) []byte {
	b = append(b, make([]byte, entryHeader)...)
	b[len(b)-1] = form
	b = append(b, unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v))...)
	for _, name := range names {
		b = append(append(b, byte(len(name))), name...)
	}
	return b
}

// takePlain undoes appendPlain, given an entry's body.
func takePlain[T any](body []byte) (v T, names [5][]byte, ok bool) {
	body = body[copy(unsafe.Slice((*byte)(unsafe.Pointer(&v)), unsafe.Sizeof(v)), body):]
	for i := range names {
		if len(body) == 0 || int(body[0]) >= len(body) {
			return v, names, false
		}
		names[i], body = body[1:1+int(body[0])], body[1+int(body[0]):]
	}
	return v, names, true
}

// Entry returns the entry of any record.
func Entry(r *record.Record) []byte {
	body, err := json.Marshal(r)
	if err != nil { // only a time outside the years 0 to 9999 could fail
		r.Time = time.Time{}
		body, _ = json.Marshal(r)
	}
	entry := append(make([]byte, entryHeader, entryHeader+len(body)), body...)
	entry[entryHeader-1] = jsonForm
	return entry
}

// Size returns the number of bytes that the queue holds.
func (q *RecordQueue) Size() uint64 { return uint64(len(q.bytes)) }

// Free returns the bytes that can follow head.
func (q *RecordQueue) Free(head uint64) uint64 {
	return q.Size() - min(head-atomic.LoadUint64(&q.trailer.RecordTail), q.Size())
}

// Put numbers an entry and stores it at head. It must fit.
func (q *RecordQueue) Put(head, seq uint64, entry []byte) {
	binary.LittleEndian.PutUint32(entry, uint32(len(entry)))
	binary.LittleEndian.PutUint64(entry[4:], seq)
	n := copy(q.bytes[head&(q.Size()-1):], entry)
	copy(q.bytes, entry[n:])
}

// Get returns up to limit of the published records whose numbers are above after.
// One that makes no sense becomes an alarm, so that the numbering has no gap.
func (q *RecordQueue) Get(after uint64, limit int, zone *time.Location) []record.Record {
	var records []record.Record
	q.walk(func(at, size, seq uint64) bool {
		if seq > after {
			entry := make([]byte, size)
			q.read(at, entry)
			r, ok := decode(entry)
			if !ok {
				r = record.Record{Kind: record.KindAlarmRaised, Time: time.Now(), Alarm: &record.Alarm{Name: "records-lost", Detail: "this record was damaged in memory"}}
			}
			r.Seq, r.Time = seq, r.Time.In(zone)
			records = append(records, r)
		}
		return len(records) < limit
	})
	return records
}

// Release drops the records up to seq.
func (q *RecordQueue) Release(last uint64) {
	q.walk(func(at, size, seq uint64) bool {
		if seq <= last {
			atomic.StoreUint64(&q.trailer.RecordTail, at+size)
		}
		return seq < last
	})
}

func (q *RecordQueue) walk(visit func(at, size, seq uint64) bool) {
	at, head := atomic.LoadUint64(&q.trailer.RecordTail), atomic.LoadUint64(&q.trailer.RecordHead)
	for at != head && head-at <= q.Size() {
		var h [entryHeader]byte
		q.read(at, h[:])
		size := uint64(binary.LittleEndian.Uint32(h[:]))
		if size < entryHeader || size > head-at || !visit(at, size, binary.LittleEndian.Uint64(h[4:])) {
			return
		}
		at += size
	}
}

// Intact reports whether the queue holds whole entries up to head, the last of
// them numbered seq.
func (q *RecordQueue) Intact(head, seq uint64) bool {
	end, last := q.trailer.RecordTail, seq
	q.walk(func(at, size, seq uint64) bool {
		end, last = at+size, seq
		return true
	})
	return end == head && last == seq
}

func (q *RecordQueue) read(at uint64, into []byte) {
	n := copy(into, q.bytes[at&(q.Size()-1):])
	copy(into[n:], q.bytes)
}

func decode(entry []byte) (r record.Record, ok bool) {
	form, body := entry[entryHeader-1], entry[entryHeader:]
	if form == jsonForm {
		err := json.Unmarshal(body, &r)
		return r, err == nil && r.Kind != ""
	}
	if kind := effectKinds[form]; kind != "" {
		e, names, ok := takePlain[rule.Effect](body)
		return record.NewEffect(kind, &e, names[0], names[2], names[3]), ok
	}
	v, names, ok := takePlain[rule.Trigger](body)
	if !ok || form != triggerForm && form != secondsForm {
		return r, false
	}
	if form == secondsForm {
		v.Limit.Period *= rule.Second
	}
	r = record.Record{Time: time.Unix(0, v.Time), Kind: record.KindTrigger, Position: v.Position}
	if v.ID == 0 {
		r.Kind = record.KindWarning
	}
	r.Trigger = record.NewTrigger(&v, names[0], names[1], names[2], names[3])
	r.Trigger.Engine = string(names[4])
	return r, true
}
