package fix

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// Some of these begin like more of a version, and some end like more of a tag.
var someSeparators = []string{
	"\x01", "|", "^A", ";", "^", ",", " ", "\t", "\n", "\r\n", " | ", "; ", "|\n", "[SOH]", "<SOH>", "SOH", "\u2401", "\xa6", `","`,
	`\x01`, `\001`, `\u0001`, `\\u0001`, "#001", "%01", "0x01", "<0x01>", "&#1;", "=01", "\x1b[31m|\x1b[0m",
}

func TestLayouts(t *testing.T) {
	layouts := []string{"%s\n", "%s", "%s\r\n\r\n", "20160725-14:00:00.1288 : %s\n", "<FIX.4.4:BD1->EX, outgoing> (%s)\n", "a|b;58=FIX.4.4|1=x 28%s\n"}
	for _, layout := range layouts {
		for _, sep := range someSeparators {
			for _, last := range []string{"|", ""} {
				var text string
				for _, body := range []string{sentBody("D", 1, "11=a"), fillBody(2, "11=a|32=70.00")} {
					text += fmt.Sprintf(layout, strings.ReplaceAll(strings.TrimSuffix(wire(body), "|")+last, "|", sep))
				}
				log := read(t, text)
				if story(log) != "order simple, fill simple 70" || !strings.HasPrefix(log.Summary(), "FIX messages: 2 used, 0 skipped") {
					t.Errorf("%q gave %s; %s", text, story(log), log.Summary())
				}
			}
		}
	}
}

func TestEachMessageHasItsOwnSeparator(t *testing.T) {
	heads := []string{"8=FIX.4.4|9=0|", "8=FIXT.1.1|", "8=FIX.5.0SP2|34=7|"}
	for _, between := range []string{"\n", ""} {
		var text string
		for i, sep := range someSeparators {
			for j, head := range heads {
				text += strings.ReplaceAll(head+fillBody(1, fmt.Sprintf("17=%d-%d|32=10|10=000|", i, j)), "|", sep) + between
			}
		}
		want := fmt.Sprintf("FIX messages: %d used, 0 skipped", len(someSeparators)*len(heads))
		if log := read(t, text); log.Summary() != want {
			t.Errorf("with %q between messages: %s; %q", between, log.Summary(), log.Warnings())
		}
	}
	for _, head := range []string{"8=FIX.Latest|9=0|", "8=FIX.*.*|", "8=FIX.5.0 SP2|9=0|", "8=FIX 4.4|9=0|", "8=FIX.4.4|9=0|1=" + strings.Repeat("x", maxStart) + "|"} {
		if got := story(read(t, head+fillBody(1, "32=10|10=000|"))); got != "fill simple 10" {
			t.Errorf("%.20s: got %q", head, got)
		}
	}
}

func TestTooManySeparators(t *testing.T) {
	var text string
	for i := range maxSeparators + 1 {
		text += strings.ReplaceAll(fill(1, "32=1"), "|", fmt.Sprintf("<%d>", i))
	}
	if _, err := Read(strings.NewReader(text), options); err == nil || !strings.HasPrefix(err.Error(), "line 101: the messages have too many") {
		t.Errorf("got %v", err)
	}
}

func TestEveryBeginStringIsAccountedFor(t *testing.T) {
	caret := strings.ReplaceAll(wire(fillBody(2, "32=1")), "|", "^")
	cut := "8=FIX.4.4|9=0|35=D|49=B"
	log := read(t, "speaking 8=FIX.4.4 today\n8=FIX.4.4|9=7\n"+sent("D", 1, "448=FIXED|58=not "+caret+" again")+cut+caret+caret+sent("D", 3, "11=a")+cut+caret)
	want := "FIX messages: 5 used, 3 skipped (1 with no fields, 2 incomplete); 8=FIX inside a field or other text, and not read: 3"
	if log.Summary() != want || len(log.Warnings()) != 3 {
		t.Errorf("got %s; %q", log.Summary(), log.Warnings())
	}
}

func TestWhatLoggersDoToMessages(t *testing.T) {
	with := func(sep, text string) string { return strings.ReplaceAll(text, "|", sep) }
	bare := func(body string) string { return "8=FIX.4.4|9=0|" + body }
	order, cut := sentBody("D", 1, "11=a"), bare(fillBody(3, "32=15"))
	for name, c := range map[string]struct {
		text, want string
		faults     int
	}{
		"separator in a symbol":  {with(" ", fill(1, "17=e|55=X   160819C|32=1")+fill(1, "17=e|55=X   160819P|32=1")), "fill simple 1, fill simple 1", 0},
		"separator in an ExecID": {fill(1, "17=7|1|32=1") + fill(1, "17=7|2|32=1"), "fill simple 1, fill simple 1", 0},
		"separator in a copy":    {fill(1, "34=1|1=A B|32=1") + with(" ", fill(1, "34=1|1=A B|32=1")), "fill simple 1", 0},
		"separator in a number":  {with(",", fill(1, "32=1,000")+fill(2, "32=2")), "fill simple 2", 1},
		"separator in a time": {with(".", wire(strings.Replace(fillBody(1, "32=1"), ":01|", ":01.9|", 1))) + "\n" + strings.Replace(fill(1, "32=2"), ":01|", ":01.5|", 1) +
			with(":", fill(2, "32=3")), "fill simple 2, fill simple 1, fill simple 3", 0},
		"copies cut short": {with("^", measured(fillBody(1, "32=15|20=1"))) + "\n" + strings.Repeat(strings.TrimSuffix(measured(fillBody(1, "32=15|20=1")), "5|20=1|10=000|")+"\n", 2) +
			with("^", fill(2, "32=1")), "fill simple 1", 2},
		"copies with a remark":          {bare(order+"|34=1|44=1 accepted\n") + with("^", wire(order+"|34=1|44=1")) + "\n" + bare(order+"|34=2\n"), "order simple, order simple", 0},
		"a masked field":                {fill(1, "32=5|XXXX||17=e"), "fill simple 5", 0},
		"a session's name in front":     {"8=FIX.4.4 49=BD1 56=EX : " + with(" | ", wire(order)) + " sent\n", "order simple", 0},
		"cut, then another separator":   {cut + with("^", wire(order)) + " | ok\n" + fill(2, "32=1"), "order simple, fill simple 1", 1},
		"cut, alone with its separator": {with("^", cut) + "\n" + fill(2, "32=1") + with("~", cut) + "\n" + fill(2, "32=2"), "fill simple 1, fill simple 2", 2},
		"no trailers, and noise":        {bare(order) + "\nlatency p10=3ms\n" + bare(fillBody(2, "32=1")) + "\n", "order simple, fill simple 1", 0},
		"trailers from one logger":      {bare(order) + "\n" + with("^", fill(2, "32=1")) + bare(fillBody(3, "32=2")) + "\n", "order simple, fill simple 1, fill simple 2", 0},
		"no trailers, but brackets":     {`1,"` + bare(order+"|167=MLEG") + `",x` + "\n<" + bare(fillBody(2, "32=1|20=0")) + ">", "order complex, fill simple 1", 0},
		"no trailers, then a remark":    {bare(sentBody("AB", 1, "11=a")) + "| sent\n" + bare(fillBody(2, "11=a|32=1")) + "\n", "order complex, fill complex 1", 0},
	} {
		if log := read(t, c.text); story(log) != c.want || len(log.Warnings()) != c.faults {
			t.Errorf("%s: got %q; %q", name, story(log), log.Warnings())
		}
	}
}

func TestALineMayBeBrokenAnywhereAfterTheType(t *testing.T) {
	for _, sep := range []string{"|", "[SOH]"} {
		messages := []string{wire(sentBody("D", 1, "11=a|167=MLEG")), wire(fillBody(2, "11=a|32=250")), wire(fillBody(3, "11=a|32=250|58=sorry|20=1"))}
		for i := range messages {
			messages[i] = strings.ReplaceAll(messages[i], "|", sep)
		}
		for i, message := range messages {
			for at := strings.Index(message, "35=") + len("35="); at < len(message); at++ {
				broken := slices.Clone(messages)
				broken[i] = message[:at] + "\r\n" + message[at:]
				log := read(t, strings.Join(broken, "\n")+"\n")
				if story(log) != "order complex, fill complex 250" || log.by[bustOrCorrection] != 1 {
					t.Errorf("%q: got %q; %s", broken[i], story(log), log.Summary())
				}
			}
		}
	}
}

func TestStartAtTheEndOfTheBuffer(t *testing.T) {
	message := strings.ReplaceAll(fill(1, "32=1"), "|", `\001`)
	for _, before := range []int{2, 12, 20, maxStart, maxStart + 2, maxStart + 5, maxMessage - 1} {
		log := read(t, strings.Repeat(" ", 3*maxMessage-before)+message+strings.Repeat(" ", 3*maxMessage))
		if log.Summary() != "FIX messages: 1 used, 0 skipped" {
			t.Errorf("%d bytes before the end: %s", before, log.Summary())
		}
	}
}

// endless is a file of zeros that has no end.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestTheSearchForAFirstMessageEnds(t *testing.T) {
	if _, err := Read(endless{}, options); !errors.Is(err, ErrLongPreamble) {
		t.Errorf("got %v", err)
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

func TestLogWithoutTrailers(t *testing.T) {
	text := "8=FIX.4.4|" + sentBody("D", 1, "11=a") + "\r\n8=FIX.4.4|" + fillBody(2, "11=a|32=25") + "|\n8=FIX.4.4|" + fillBody(3, "11=a|32=1")
	log := read(t, text)
	if len(log.rows) != 2 || log.rows[1].Quantity != 25 || log.cutOff != 3 {
		t.Errorf("got %+v", log)
	}
}
