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

var newYork = time.FixedZone("EDT", -4*3600)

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

func read(t *testing.T, text string) *Log {
	t.Helper()
	log, err := Read(strings.NewReader(text), newYork, true)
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

func TestLayouts(t *testing.T) {
	layouts := []string{"%s\n", "%s", "%s\r\n\r\n", "20160725-14:00:00.1288 : %s\n", "<FIX.4.4:BD1->EX, outgoing> (%s)\n", "a|b;58=FIX.4.4|1=x 28%s\n"}
	seps := []string{" | ", "; "}
	for _, sep := range separators {
		seps = append(seps, string(sep))
	}
	for _, layout := range layouts {
		for _, sep := range seps {
			for _, last := range []string{"|", ""} {
				var text string
				for _, body := range []string{sentBody("D", 1, "11=a"), fillBody(2, "11=a|32=7.00")} {
					text += fmt.Sprintf(layout, strings.ReplaceAll(strings.TrimSuffix(wire(body), "|")+last, "|", sep))
				}
				log := read(t, text)
				if story(log) != "order simple, fill simple 7" || log.Summary() != "FIX messages: 2 used, 0 skipped" {
					t.Errorf("%q gave %s; %s", text, story(log), log.Summary())
				}
			}
		}
	}
}

func TestTextAndData(t *testing.T) {
	quoted := wire(sentBody("D", 1, "11=q"))
	data := func(value string) string { return fmt.Sprintf("212=%d|213=%s|32=7", len(value), value) }
	tests := map[string]string{
		"separator in text":        wire(fillBody(1, "58=no|really| a=b||32=7")),
		"tags in text":             wire(fillBody(1, "32=7|58=was|32=9|35=D|10=many")),
		"newline in text":          wire(fillBody(1, "58=one\ntwo|32=7")),
		"version in text":          wire(fillBody(1, "58=FIX.4.4|32=7")),
		"checksum in text":         measured(fillBody(1, "58=bad|10=123|32=7")),
		"message in text":          measured(fillBody(1, "58=bad "+quoted+"|32=7")),
		"other separator in text":  wire(fillBody(1, "58="+strings.ReplaceAll(quoted, "|", "\u2401")+"|32=7")),
		"tags in data":             wire(fillBody(1, data("x|32=9|10=000|y"))),
		"message in data":          wire(fillBody(1, data("<x>"+quoted+"</x>"))),
		"masked data":              wire(fillBody(1, "95=19|96=XX|32=7")),
		"data reaching next":       wire(fillBody(1, "32=7|95=19|96=XX")) + wire("35=0"),
		"masked checksum, version": "8=FIXT.1.1|" + fillBody(1, "32=7") + "|10=XXX|",
	}
	for name, text := range tests {
		for _, sep := range []string{"\x01", "|", "^A", ";"} {
			log := read(t, strings.ReplaceAll(text, "|", sep))
			if story(log) != "fill simple 7" || len(log.Warnings()) > 0 || log.by[session] != strings.Count(text, "35=0") {
				t.Errorf("%s, with %q: %s; %s", name, sep, story(log), log.Summary())
			}
		}
	}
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
		{"resent", []string{sent("D", 1, "11=a"), sent("D", 2, "11=a|43=Y"), sent("D", 3, "11=b|97=Y"), sent("D", 4, "11=b")}, "order simple, order simple"},
		{"reused, not resent", []string{sent("D", 1, "11=a"), sent("D", 2, "11=a|43=N")}, "order simple, order simple"},
		{"repeated execution", []string{fill(2, "17=e|32=1"), fill(1, "17=e|32=2"), fill(3, "32=3"), fill(3, "32=3")},
			"fill simple 2, fill simple 3, fill simple 3"},
		{"the day is the exchange's", []string{fill(1, "17=e|32=1"), on("20160726-03", fill(1, "17=e|32=2")), on("20160726-04", fill(1, "17=e|32=3"))},
			"fill simple 1, fill simple 3"},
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
	for text, want := range map[string]string{"hello": "no FIX message", fill(1, "32=x"): "line 1, message 1: LastQty"} {
		if _, err := Read(strings.NewReader(text), newYork, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	damaged := io.MultiReader(strings.NewReader(fill(1, "32=1")), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := Read(damaged, newYork, true); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a damaged stream gave %v", err)
	}
}

func TestLongerThanTheBuffer(t *testing.T) {
	const orders = 50_000
	// The first message straddles the end of the first buffer.
	text := strings.Repeat("\n", 3*maxMessage-4) + strings.Repeat(sent("D", 1, "11=a"), orders) +
		sent("D", 1, "58="+strings.Repeat("x", maxMessage)) + fill(2, "32=1")
	log := read(t, text)
	if len(log.rows) != orders+1 || log.by[incomplete] != 1 || log.rows[orders].Line != strings.Count(text, "\n") {
		t.Errorf("got %s; the last on line %d", log.Summary(), log.rows[len(log.rows)-1].Line)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sent("AB", 1, "11=a|38=2|44=1.5|600=X|623=2") + sent("AC", 1, "41=a|38=1|44=1.5") + fill(2, "11=a|17=e|442=3|32=5"))
	f.Add(strings.ReplaceAll(measured(fillBody(1, "58=a|10=1|95=3|96=a|b|32=1")), "|", "^A"))
	f.Fuzz(func(t *testing.T, text string) {
		log, err := Read(strings.NewReader(text), newYork, true)
		if err != nil {
			return
		}
		tallied := 0
		for _, n := range log.by {
			tallied += n
		}
		if tallied != log.messages {
			t.Errorf("%d of %d messages are tallied", tallied, log.messages)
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

func TestLogWithoutTrailers(t *testing.T) {
	text := "8=FIX.4.4|" + sentBody("D", 1, "11=a") + "\r\n8=FIX.4.4|" + fillBody(2, "11=a|32=25") + "|\n8=FIX.4.4|" + fillBody(3, "11=a|32=1")
	log := read(t, text)
	if len(log.rows) != 2 || log.rows[1].Quantity != 25 || log.cutOff != 3 {
		t.Errorf("got %+v", log)
	}
}
