package relay

import (
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// With these bounds a message fits in the 1 MiB that a NATS server takes by default.
const (
	batchSize   = 512 << 10 // a batch is sent when its size reaches this
	maxLine     = 128 << 10
	maxSettings = 600 << 10 // packed
)

// A batch is a message in the making.
type batch struct {
	wire.Message
	size  int      // at least the bytes that it will take, less the header
	index []uint32 // by the journal's unit numbers: the place in Names, from 1
	units []uint32 // those that have one
}

func (b *batch) add(unit uint32, name string, e rule.Event) {
	if int(unit) >= len(b.index) {
		b.index = append(b.index, make([]uint32, int(unit)+1-len(b.index))...)
	}
	if b.index[unit] == 0 {
		b.Names, b.units = append(b.Names, name), append(b.units, unit)
		b.index[unit] = uint32(len(b.Names))
		b.size += 6*len(name) + 3 // JSON may escape every byte
	}
	e.Unit = b.index[unit] - 1
	b.Events = append(b.Events, e)
	b.size += wire.MaxEventSize
	if e.Value != 0 {
		b.size += wire.MaxValueSize
	}
}

func (b *batch) addLine(line []byte) {
	b.Lines = append(b.Lines, string(line))
	b.size += 2*len(line) + 3 // it is JSON already, so only quotes and backslashes grow
}

func (b *batch) reset() {
	for _, unit := range b.units {
		b.index[unit] = 0
	}
	b.Message, b.units, b.size = wire.Message{Names: b.Names[:0], Events: b.Events[:0]}, b.units[:0], 0
}
