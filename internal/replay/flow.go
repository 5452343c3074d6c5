package replay

import (
	"container/heap"
	"errors"
	"io"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// Flow is recorded flow, as an events.Reader gives it.
type Flow interface {
	Next(*input.Row) error
	ReadFigures(row *input.Row, need input.Figures) error // of the latest row
	Accept()                                              // the latest row was accepted, which bears on the figures of later ones
	Name(input.Name) string
	File() string // of the latest row
}

// Merge returns the rows of several files in time order, ties in the order of
// the files. They may be of different days, or of different sessions of one day.
func Merge(flows ...Flow) Flow {
	if len(flows) == 1 {
		return flows[0]
	}
	m := &merged{byFold: map[string]input.Name{}}
	for i, f := range flows {
		m.unread = append(m.unread, &mergeInput{Flow: f, rank: i})
	}
	return m
}

type mergeInput struct {
	Flow
	rank  int
	row   input.Row
	names []input.Name // the merged number of each of its own
}

type merged struct {
	unread  []*mergeInput // whose next row is not read yet
	ready   earliest
	file    string
	byFold  map[string]input.Name
	spelled []string
}

func (m *merged) Next(row *input.Row) error {
	for _, in := range m.unread {
		if err := in.Next(&in.row); err == nil {
			heap.Push(&m.ready, in)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	m.unread = m.unread[:0]
	if len(m.ready) == 0 {
		return io.EOF
	}
	in := heap.Pop(&m.ready).(*mergeInput)
	m.unread, m.file, *row = append(m.unread, in), in.File(), in.row
	row.Unit, row.Contra = m.number(in, row.Unit), m.number(in, row.Contra)
	return nil
}

func (m *merged) number(in *mergeInput, n input.Name) input.Name {
	if n == input.NoName {
		return n
	}
	for len(in.names) <= int(n) {
		spelled := in.Name(input.Name(len(in.names)))
		number, known := m.byFold[rule.Fold(spelled)]
		if !known {
			number = input.Name(len(m.spelled))
			m.byFold[rule.Fold(spelled)], m.spelled = number, append(m.spelled, spelled)
		}
		in.names = append(in.names, number)
	}
	return in.names[n]
}

// ReadFigures asks the input that gave the latest row, which has not been read since.
func (m *merged) ReadFigures(row *input.Row, need input.Figures) error {
	return m.unread[0].ReadFigures(row, need)
}

func (m *merged) Accept()                  { m.unread[0].Accept() }
func (m *merged) Name(n input.Name) string { return m.spelled[n] }
func (m *merged) File() string             { return m.file }

// earliest is a heap of inputs by the time of their next row.
type earliest []*mergeInput

func (h earliest) Len() int      { return len(h) }
func (h earliest) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *earliest) Push(x any)   { *h = append(*h, x.(*mergeInput)) }

func (h earliest) Less(i, j int) bool {
	a, b := h[i], h[j]
	return a.row.Time < b.row.Time || a.row.Time == b.row.Time && a.rank < b.rank
}

func (h *earliest) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
