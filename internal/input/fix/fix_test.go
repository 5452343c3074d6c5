package fix

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

var options = Options{Zone: time.FixedZone("EDT", -4*3600), KeepFigures: true}

// wire frames a body, with a BodyLength of 0.
func wire(body string) string { return "8=FIX.4.4|9=0|" + body + "|10=000|" }

// measured frames a body with its true BodyLength.
func measured(body string) string { return fmt.Sprintf("8=FIX.4.4|9=%d|%s|10=000|", len(body)+1, body) }

func sentBody(msgType string, second int, fields string) string {
	return fmt.Sprintf("35=%s|49=BD1|56=EX|52=20160725-14:00:%02d|%s", msgType, second, fields)
}

func fillBody(second int, fields string) string {
	return fmt.Sprintf("35=8|49=EX|56=BD1|52=20160725-14:00:%02d|150=F|%s", second, fields)
}

func sent(msgType string, second int, fields string) string {
	return wire(sentBody(msgType, second, fields)) + "\n"
}

func fill(second int, fields string) string { return wire(fillBody(second, fields)) + "\n" }

func reportOf(second int, fields string) string {
	return strings.Replace(fill(second, fields), "150=F|", "", 1)
}

func read(t *testing.T, text string) *Log {
	t.Helper()
	log, err := Read(strings.NewReader(text), options)
	if err != nil {
		t.Fatal(err)
	}
	return log
}

// story writes events as "order simple, fill complex 30".
func story(log *Log) string {
	var items []string
	for _, e := range log.rows {
		item := []string{"order", "cross", "fill", "modify", "cancel"}[e.Kind] + " " + e.Book.String()
		if e.Kind == input.Fill {
			item += fmt.Sprint(" ", e.Quantity)
		}
		items = append(items, item)
	}
	return strings.Join(items, ", ")
}

func TestEvents(t *testing.T) {
	const spread, buyWrite = "555=2|600=X|623=1|600=X|623=2", "555=2|600=X|609=CS|623=100|600=X|623=1"
	on := func(when, message string) string { return strings.Replace(message, "20160725-14", when, 1) }
	tests := []struct {
		name string
		log  []string
		want string
	}{
		{"kinds", []string{sent("D", 1, "11=a"), sent("G", 2, "11=b|41=a"), sent("F", 3, "41=b"), sent("s", 4, "552=2|11=c|11=d"), sent("V", 5, "262=x")},
			"order simple, modify simple, cancel simple, cross simple"},
		{"books", []string{sent("AB", 1, spread), sent("AB", 2, buyWrite), sent("AB", 3, "600=X|608=ESXXXX")},
			"order complex, order stock, order stock"},
		{"time order, ties in file order", []string{fill(2, "32=1"), fill(1, "32=2"), fill(2, "32=3")},
			"fill simple 2, fill simple 1, fill simple 3"},
		{"execution stamped before its order", []string{sent("AB", 2, "11=a|"+buyWrite), fill(1, "11=a|442=2|32=5")},
			"fill stock 5, order stock"},
		{"book follows modifications", []string{sent("AB", 1, "11=a|"+buyWrite), sent("AC", 2, "11=b|41=a"), fill(3, "11=b|32=5")},
			"order stock, modify stock, fill stock 5"},
		{"legs, not their summary", []string{sent("AB", 1, "11=a"), fill(2, "11=a|17=e|442=3|32=10|"+spread), fill(2, "11=a|17=e|442=2|32=10"), fill(2, "11=a|17=f|442=2|32=20")},
			"order complex, fill complex 10, fill complex 20"},
		{"summary by leg quantities", []string{fill(1, "442=3|32=5|600=X|623=1|1418=4|600=X|623=1|1418=8")}, "fill complex 12"},
		{"summary by ratios", []string{fill(1, "11=a|442=3|32=5|"+spread), fill(2, "11=b|442=2|32=1")}, "fill complex 15, fill complex 1"},
		{"summary by the order's ratios", []string{sent("AB", 1, "11=a|"+spread), fill(2, "11=a|442=3|32=5")}, "order complex, fill complex 15"},
		{"summary that is not marked", []string{sent("AB", 1, "11=a"), fill(2, "11=a|32=5|"+spread)}, "order complex, fill complex 15"},
		{"legs on an order or a cross", []string{sent("D", 1, spread), sent("D", 2, "167=MLEG"), sent("D", 3, buyWrite), sent("D", 4, "555=0|167=CS"),
			sent("s", 5, spread), sent("s", 6, buyWrite)}, "order complex, order complex, order stock, order simple, cross complex, cross stock"},
		{"each side of a cross is reported in its own way", []string{sent("s", 1, "11=a|11=b|"+spread), fill(2, "11=a|442=2|32=5"), fill(2, "11=b|442=3|32=5")},
			"cross complex, fill complex 5, fill complex 15"},
		{"list", []string{sent("E", 1, "66=l|73=3|11=a|67=1|11=b|67=2|"+spread+"|11=c|67=3"), fill(2, "11=b|442=3|32=4")},
			"order simple, order simple, order simple, fill simple 12"},
		{"stock leg report in a drop copy", []string{fill(1, "11=a|442=2|167=OPT|32=1"), fill(1, "11=a|442=2|167=CS|32=100"), fill(2, "11=b|442=2|461=OCASPS|32=2"),
			fill(3, "37=o|442=2|32=3"), fill(3, "37=o|442=2|461=ESVUFR|32=300"), fill(4, "11=o|442=2|32=4")},
			"fill stock 1, fill stock 100, fill complex 2, fill stock 3, fill stock 300, fill complex 4"},
		{"stock leg that only a report shows", []string{sent("AB", 1, "11=a"), fill(2, "11=a|442=2|32=1"), fill(3, "11=a|442=2|167=CS|32=100")},
			"order complex, fill stock 1, fill stock 100"},
		{"stock leg in an acknowledgement", []string{reportOf(1, "150=0|11=a|"+buyWrite), reportOf(2, "150=5|11=b|41=a"), sent("AC", 3, "11=x|41=y"),
			sent("G", 3, "11=c|41=b"), fill(4, "11=c|442=2|32=1"), on("20160726-14", fill(5, "11=c|442=2|32=2"))},
			"modify complex, modify simple, fill stock 1, fill complex 2"},
		{"stock leg stamped before its modification", []string{fill(1, "11=a|442=2|32=1"), fill(2, "11=b|442=2|167=CS|32=100"), sent("G", 3, "11=b|41=a")},
			"fill stock 1, fill stock 100, modify simple"},
		{"shares that are no leg", []string{fill(1, "11=a|167=CS|32=100")}, "fill simple 100"},
		{"stock leg with no identifier", []string{fill(1, "442=2|167=CS|32=100"), fill(2, "442=2|32=1")}, "fill stock 100, fill complex 1"},
		{"modification that only a report shows", []string{sent("AB", 1, "11=a"), reportOf(2, "150=5|11=b|41=a"), fill(3, "11=b|32=5")}, "order complex, fill complex 5"},
		{"the day is the exchange's", []string{fill(1, "17=e|32=1"), on("20160726-03", fill(1, "17=e|32=1")), on("20160726-04", fill(1, "17=e|32=1"))},
			"fill simple 1, fill simple 1"},
		{"identifier reused the next day", []string{sent("D", 1, "11=a"), on("20160726-14", fill(1, "11=a|32=1")), on("20160726-14", sent("AB", 2, "11=a"))},
			"order simple, fill complex 1, order complex"},
		{"no execution", []string{fill(1, "32=0"), strings.Replace(fill(1, "32=5"), "150=F", "150=0", 1)}, ""},
	}
	for _, tt := range tests {
		if got := story(read(t, strings.Join(tt.log, ""))); got != tt.want {
			t.Errorf("%s: got %q, want %q", tt.name, got, tt.want)
		}
	}
}

func TestWhichReportsAreExecutions(t *testing.T) {
	for fields, want := range map[string]reason{
		"150=1": used, "150=2|20=0": used, "150=F|39=4": used, "39=1": used, "150=|39=2|20=0": used,
		"150=2|20=1": bustOrCorrection, "150=1|20=2": bustOrCorrection, "39=2|20=2": bustOrCorrection, "150=G": bustOrCorrection, "150=H|39=1": bustOrCorrection,
		"150=2|20=3": noExecution, "150=I|39=2": noExecution, "150=N": noExecution, "39=0": noExecution, "39=F": noExecution,
		"17=e": noStatus, "150=f": unreadable, "150=O": unreadable, "150=2|20=4": unreadable, "150=2|20=0x": unreadable,
	} {
		log := read(t, sent("F", 1, "41=a")+reportOf(2, fields+"|32=5"))
		log.by[used]-- // the cancel
		if log.by[want] != 1 || (log.Len() == 2) != (want == used) {
			t.Errorf("%s: got %s", fields, log.Summary())
		}
	}
}

func TestFirmsBehindAHub(t *testing.T) {
	text := sent("D", 1, "128=MARKET") + sent("D", 2, "115=One") + sent("D", 3, "115=bd1") + fill(4, "115=MARKET|128=Two|32=1")
	log := read(t, text)
	want := `line 2, message 2: OnBehalfOfCompID (115) is "One" behind "BD1" (messages like this: 2). ` +
		`All firms behind one CompID count as one unit; to tell them apart, set fix.unit = "on-behalf-of" in exchange.toml`
	if !slices.Equal(log.Units, []string{"BD1"}) || !slices.Equal(log.Warnings(), []string{want}) {
		t.Errorf("by CompID: units %q, warnings %q", log.Units, log.Warnings())
	}
	log, err := Read(strings.NewReader(text), Options{Zone: time.UTC, OnBehalfOf: true})
	if err != nil || !slices.Equal(log.Units, []string{"BD1", "One", "Two"}) || log.rows[3].Unit != 2 || len(log.Warnings()) > 0 {
		t.Errorf("on behalf: got %+v, %v", log, err)
	}
}

func TestUnitsIgnoreCase(t *testing.T) {
	log := read(t, sent("D", 1, "11=a")+strings.Replace(sent("D", 2, "11=a|43=Y"), "BD1", "bd1", 1)+
		strings.Replace(sent("D", 3, "11=a|43=Y"), "BD1", "BD2", 1))
	if !slices.Equal(log.Units, []string{"BD1", "BD2"}) || len(log.rows) != 2 || log.rows[1].Unit != 1 {
		t.Errorf("got %+v", log)
	}
}

func TestTimes(t *testing.T) {
	for text, want := range map[string]string{
		"20160725-14:00:01":              "2016-07-25T14:00:01Z",
		"20160725-14:00:01.123456789012": "2016-07-25T14:00:01.123456789Z",
		"20161231-23:59:60.5":            "2016-12-31T23:59:59.999999999Z",
		"20160231-14:00:01":              "",
		"99990725-14:00:01":              "",
	} {
		if got, ok := parseTime([]byte(text)); ok != (want != "") || ok && got.Format(time.RFC3339Nano) != want {
			t.Errorf("%s: got %v, %v; want %q", text, got, ok, want)
		}
	}
}

func TestFaults(t *testing.T) {
	const logon = "8=FIX.4.4|9=0|35=A|49=secret|52=secret|554=secret"
	log := read(t, sent("D", 1, "11=a")+"8=FIX.4.4|9=0|"+fillBody(1, "32=10")+"\n"+logon+"|10=000|\n"+
		fill(2, "32=ten")+fill(2, "32=0.5")+wire("35=D|49=BD1")+"\n"+wire("35=D|52=20160725-14:00:00")+"\n"+logon)
	want := []string{
		"line 2, message 2: the message has no end: expected CheckSum (10) within 1 MiB and before the next message; skipped",
		`line 4, message 4: LastQty (32) is "ten": expected a number of contracts; skipped`,
		"line 6, message 6: SendingTime (52) is missing: expected a UTC time such as 20160725-13:30:00.450; skipped",
		"line 7, message 7: SenderCompID (49): the name is empty; skipped",
		"line 5, message 5: the execution is of 0.5 contracts: expected a whole number from 1 to 1000000000; skipped",
		"line 8: the last message is cut off; skipped",
		"FIX messages: 1 used, 7 skipped (1 session-level, 2 incomplete, 4 with a missing or bad field)",
	}
	if got := append(log.Warnings(), log.Summary()); !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
	many := read(t, sent("D", 1, "11=a")+strings.Repeat(fill(2, "32=-1"), 25)).Warnings()
	if len(many) != maxFaults+1 || !strings.HasPrefix(many[maxFaults], "15 more") {
		t.Errorf("got %q", many)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"hello":                                      "no FIX message",
		fill(1, "32=x"):                              "line 1, message 1: LastQty",
		reportOf(1, "150=.|39=1|32=5"):               `ExecType (150) is "."`,
		reportOf(1, "150=FF|32=5"):                   `ExecType (150) is "FF"`,
		fill(1, "43=Y|122=soon|32=5"):                `OrigSendingTime (122) is "soon"`,
		sent("E", 1, "66=l"):                         "ClOrdID (11) is missing",
		wire("49=BD1|56=EX"):                         "MsgType (35) is missing",
		strings.ReplaceAll(fill(1, "32=5"), "|", ""): "8=FIX has no fields after it",
		"8=FIX.4.4|9=0|35=D|49=B":                    "line 1: the only one is cut off",
	} {
		if _, err := Read(strings.NewReader(text), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	damaged := io.MultiReader(strings.NewReader(fill(1, "32=1")), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := Read(damaged, options); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a damaged stream gave %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sent("AB", 1, "11=a|38=2|44=1.5|600=X|623=2") + sent("AC", 1, "41=a|38=1|44=1.5") + fill(2, "11=a|17=e|442=3|32=5"))
	f.Add(strings.ReplaceAll(measured(fillBody(1, "58=a|10=1|95=3|96=a|b|32=1")), "|", "^A"))
	f.Add(strings.ReplaceAll(sent("E", 1, "34=1|11=a|38=1|11=b"), "|", `\001`) + "8=FIX.4.2 " + reportOf(1, "43=Y|122=20160725-14:00:00|39=1|20=0|442=2|167=CS|32=1"))
	f.Fuzz(func(t *testing.T, text string) {
		log, err := Read(strings.NewReader(text), options)
		if err != nil {
			return
		}
		tallied := 0
		for _, n := range log.by {
			tallied += n
		}
		if want := strings.Count(text, "8=FIX"); tallied != log.messages || tallied+log.inFields != want || log.inFields < 0 {
			t.Errorf("of %d times 8=FIX: %s", want, log.Summary())
		}
		for i, e := range log.rows {
			if i > 0 && e.Time < log.rows[i-1].Time || (e.Kind == input.Fill) != (e.Quantity > 0) ||
				e.Quantity > rule.MaxQuantity || rule.CheckName(log.Units[e.Unit]) != nil {
				t.Errorf("event %d is %+v", i, e)
			}
			if row := log.Row(i); log.ReadFigures(i, &row, 0, cents) != nil || row.Kind == input.Fill && row.FillValue() > rule.MaxValue {
				t.Errorf("event %d has the figures %+v", i, row)
			}
		}
	})
}
