package layout

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
	"github.com/mwrp/mwrp/ring"
)

var update = flag.Bool("update", false, "rewrite testdata/offsets.txt, for a new version")

// Engines are built apart from the daemon, so whatever moves here needs a new Version.
func TestOffsetsArePinned(t *testing.T) {
	var b strings.Builder
	fmt.Fprintln(&b, "version", Version)
	for _, v := range []any{Header{}, Shape{}, Price{}, SeatStatus{}, Program{}, Deletes{}, Name{}, SeatHeader{}, Intent{}, ring.Message{}, SentSums{}, Sent{}, Tally{}} {
		typ := reflect.TypeOf(v)
		fmt.Fprintln(&b, typ.Name(), typ.Size())
		for i := 0; typ.Kind() == reflect.Struct && i < typ.NumField(); i++ {
			if f := typ.Field(i); f.Name != "_" {
				fmt.Fprintf(&b, "\t%d %s %v\n", f.Offset, f.Name, f.Type)
			}
		}
	}
	for _, s := range []Shape{NewShape(1, 1, 8), NewShape(1, 16384, 65536), NewShape(1, MaxUnits, 1<<24)} {
		text, _, _ := strings.Cut(fmt.Sprintf("%+v", s), " _:")
		fmt.Fprintln(&b, "shape", text[1:])
	}
	fmt.Fprintln(&b, "flag", FlagState, FlagNoQuotes, FlagKilled, FlagQuotesKilled, FlagShadow, FlagBooks, FlagProgramShift, FlagProgramMask, FlagEpochShift)
	fmt.Fprintln(&b, "slot", SlotCountShift, SlotMarksShift, MaxAmount, CountOrders, CountContracts, CountCurtailments, CountJoin, MarkLate, MarkRemote)
	fmt.Fprintln(&b, "options", FailOpen, Pinned, CheckPrice)
	fmt.Fprintln(&b, "answers", AnswerBadName, AnswerGroup, AnswerFull, AnswerUnrecorded)
	fmt.Fprintln(&b, "reasons", ReasonLimit, ReasonKill, ReasonUnavailable, ReasonPrice, ReasonQuote, ReasonOther)
	fmt.Fprintln(&b, "totals", TotalStride)
	const path = "testdata/offsets.txt"
	if *update {
		must(t, os.WriteFile(path, []byte(b.String()), 0o644))
	}
	if want, _ := os.ReadFile(path); b.String() != string(want) {
		t.Errorf("the layout differs from %s; it is now:\n%s", path, &b)
	}
}

var must = testenv.Must
