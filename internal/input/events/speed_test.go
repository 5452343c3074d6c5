package events

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/input"
)

// A style is one way of saving the same flow.
type style struct {
	name, row string // row has verbs for time, unit, event, book and quantity
	time      func(time.Time) string
}

func formatted(layout string) func(time.Time) string {
	return func(t time.Time) string { return t.Format(layout) }
}

var styles = []style{
	{"plain", "%s,%s,%s,%s,%s\n", formatted("2006-01-02 15:04:05.000000000")},
	{"rfc3339", "%s,%s,%s,%s,%s\r\n", formatted(time.RFC3339Nano)},
	{"epoch", "%s,%s,%s,%s,%s.0\n", func(t time.Time) string { return strconv.FormatInt(t.UnixNano(), 10) }},
	{"american", "%s,%s,%s,%s,%s\r\n", formatted("1/2/2006 3:04:05.000 PM")},
	{"quoted", `"%s","%s","%s","%s","%s"` + "\r\n", formatted("2006-01-02 15:04:05.000")},
}

// flow returns a table of orders, cancels and fills of 1,000 units, all within a minute.
func (s style) flow(rows int) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	text := []byte("time,unit,event,book,quantity\n")
	for i := range rows {
		kind := strings.Fields("order order order cancel cancel fill")[random.IntN(6)]
		book := strings.Fields("simple simple complex stock")[random.IntN(4)]
		at := time.Unix(0, tenOClock+int64(i)*1237).UTC()
		text = fmt.Appendf(text, s.row, s.time(at), fmt.Sprint("BU", random.IntN(1000)), kind, book, strconv.Itoa(1+random.IntN(500)))
	}
	return text
}

func TestRowsCostNoAllocation(t *testing.T) {
	const batch = 20_000 // several buffers, and enough to meet every name
	for _, s := range styles {
		text := bytes.NewReader(s.flow(6 * batch))
		r, err := open(text)
		if err != nil {
			t.Fatal(err)
		}
		var row input.Row
		// AllocsPerRun reads one batch to warm up, and rounds the mean of the others down.
		// It counts the whole process, so one run alone would catch the runtime's own too.
		allocations := testing.AllocsPerRun(4, func() {
			for range batch {
				if err := r.Next(&row); err != nil {
					t.Fatal(err)
				}
			}
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations in %d rows", s.name, allocations, batch)
		}
		if text.Len() == 0 {
			t.Errorf("%s: the whole file was read ahead", s.name)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	for _, s := range styles {
		b.Run(s.name, func(b *testing.B) {
			text := s.flow(500_000)
			var r *Reader
			var row input.Row
			b.ReportAllocs()
			for err := io.EOF; b.Loop(); err = r.Next(&row) {
				if errors.Is(err, io.EOF) {
					r, err = open(bytes.NewReader(text))
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}
