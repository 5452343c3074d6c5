package arena

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// A mark is the last 16 bytes of a table. It says which release's arena goes with it.
type mark struct {
	magic   [8]byte
	version uint64
}

const (
	magic = "MWRPAREN"
	// tableTail follows the totals. With less, the first release would take the table for
	// damaged and retire it, where it should refuse it as of another version.
	tableTail = 16 << 10
)

var (
	// ErrVersion is the cause of an error for a table that another release made.
	ErrVersion = errors.New("it has another version")
	// ErrFirstRelease is the ErrVersion of a table that a daemon can convert.
	ErrFirstRelease = fmt.Errorf("%w: the first release's daemon made it; use programs of one release", ErrVersion)

	errDamaged = errors.New("the daemon's part of the regions is damaged")
)

func totalsBytes(units uint64) int { return int(units+1) * layout.Counts * layout.TotalStride }

// Shape returns the shape of a table of these sizes, and its length in bytes.
func (s Sizes) Shape(id uint64) (layout.Shape, int) {
	shape := layout.NewShape(id, s.Units, s.RingSlots)
	return shape, int(shape.TotalsAt) + totalsBytes(shape.Capacity) + tableTail
}

// MarkTable says that a table goes with an arena of today's version.
func MarkTable(t *layout.Table) {
	m := endOf[mark](t.State)
	m.magic = [8]byte([]byte(magic))
	cpu.StoreRelease(&m.version, Version)
}

// CheckTable returns an error unless MarkTable has marked the table.
func CheckTable(t *layout.Table) error {
	switch m := endOf[mark](t.State); {
	case m == nil || string(m.magic[:]) != magic:
		return errDamaged
	case m.version == 1:
		return ErrFirstRelease
	case m.version != Version:
		return fmt.Errorf("%w: %d in the daemon's part, where this program knows %d; use programs of one release", ErrVersion, m.version, Version)
	case len(t.State) < totalsBytes(t.Capacity)+tableTail:
		return errDamaged
	}
	return nil
}

// endOf returns the T that ends mem, or nil if there cannot be one.
func endOf[T any](mem []byte) *T {
	var zero T
	if at := len(mem) - int(unsafe.Sizeof(zero)); at >= 0 && at%8 == 0 {
		return (*T)(unsafe.Pointer(&mem[at]))
	}
	return nil
}
