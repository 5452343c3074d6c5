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

var update = flag.Bool("update", false, "rewrite the offsets in testdata, for a new version")

// Engines are built apart from the daemon, so whatever moves here needs a new Version.
func TestOffsetsArePinned(t *testing.T) {
	var b strings.Builder
	fmt.Fprintln(&b, "version", Version)
	describe(&b, Header{}, Shape{}, Price{}, SeatStatus{}, Program{}, Deletes{}, Name{}, SeatHeader{}, Intent{}, ring.Message{}, SentSums{}, Sent{}, Tally{})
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
	pinned(t, "testdata/offsets.txt", b.String())
}

// These two files may grow at their ends, but what is here may not move without a new SideVersion.
func TestSideOffsetsArePinned(t *testing.T) {
	var b strings.Builder
	fmt.Fprintln(&b, "version", SideVersion)
	describe(&b, AnnexHeader{}, ProgramAnnex{}, Caps{}, CapStep{}, LeaseHeader{}, Recall{}, DeferredFills{}, Notice{}, Standing{})
	for _, s := range []Shape{NewShape(1, 1, 8), NewShape(1, 16384, 65536)} {
		fmt.Fprintln(&b, "rows", s.leaseRow(0), s.leaseRow(untilRow), s.leaseRow(creditsRow), s.leaseRow(furtherRow), s.valuesAt(0), s.carriedOutAt(0), s.deferredKillsAt(0), s.LeasesSize())
		fmt.Fprintln(&b, "annex", annexProgramsAt, s.annexCapsAt(), s.annexClearancesAt(), s.annexStandingsAt(), s.annexNoticesAt(), s.AnnexSize())
	}
	fmt.Fprintln(&b, "session", uint64(SessionLeases), "stamp", SlotStampShift, "call", CallShift, "option", Leasing, "marks", MarkEarly, MarkStated)
	fmt.Fprintln(&b, "extras", FlagUnlisted, FlagCapped, FlagPlanned, uint64(FlagFurther), "value", uint64(ValueSet), MaxValue, "lead", PlanLead)
	fmt.Fprintln(&b, "kill", CountKill, "day", PeriodDay, "notices", NoticeBlocked, NoticeDayDeleted, NoticeDeleted, NoticeReleased,
		NoticeQuotesRemoved, NoticeQuotesReleased, NoticeWarning, NoticeExceeded, NoticeMissed)
	pinned(t, "testdata/side-offsets.txt", b.String())
}

func describe(b *strings.Builder, values ...any) {
	for _, v := range values {
		typ := reflect.TypeOf(v)
		fmt.Fprintln(b, typ.Name(), typ.Size())
		for i := 0; typ.Kind() == reflect.Struct && i < typ.NumField(); i++ {
			if f := typ.Field(i); f.Name != "_" {
				fmt.Fprintf(b, "\t%d %s %v\n", f.Offset, f.Name, f.Type)
			}
		}
	}
}

func pinned(t *testing.T, path, got string) {
	if *update {
		must(t, os.WriteFile(path, []byte(got), 0o644))
	}
	if want, _ := os.ReadFile(path); got != string(want) {
		t.Errorf("the layout differs from %s; it is now:\n%s", path, got)
	}
}

var must = testenv.Must
