package fix

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestCopiesCountOnce(t *testing.T) {
	order, list := sent("D", 1, "34=2|11=a|58=one|two|38=5"), sent("E", 1, "34=3|11=a|11=b")
	onTheWire := strings.Replace(strings.ReplaceAll(order, "|", "\x01"), "one\x01two", "one|two", 1)
	for name, c := range map[string]struct {
		log           []string
		events, tally string
	}{
		"resent order": {[]string{sent("D", 1, "11=a"), sent("D", 2, "11=a|43=Y"), sent("D", 3, "11=b|97=Y"), sent("D", 4, "11=b")},
			"order simple, order simple", "2 used, 2 skipped (2 resending an order)"},
		"reused, not resent": {[]string{sent("D", 1, "11=a"), sent("D", 2, "11=a|43=N")}, "order simple, order simple", "2 used, 0 skipped"},
		"resent list": {[]string{list, sent("E", 2, "43=Y|11=a|11=b"), sent("E", 3, "97=Y|11=b|11=c")},
			"order simple, order simple, order simple", "2 used, 1 skipped (1 resending an order)"},
		"logged twice":                {[]string{onTheWire, sent("F", 1, "41=z"), order}, "order simple, cancel simple", "2 used, 1 skipped (1 logged twice)"},
		"list logged twice":           {[]string{list, list}, "order simple, order simple", "1 used, 1 skipped (1 logged twice)"},
		"logged twice, fields sorted": {[]string{fill(1, "34=2|32=5|31=1"), fill(1, "31=1|32=5|34=2")}, "fill simple 5", "1 used, 1 skipped (1 logged twice)"},
		"one field differs": {[]string{order, strings.Replace(order, "two", "three", 1), fill(1, "34=2|32=5|31=1"), fill(1, "34=2|32=1|31=5")},
			"order simple, order simple, fill simple 5, fill simple 1", "4 used, 0 skipped"},
		"no sequence number, no ExecID": {[]string{fill(1, "32=3"), fill(1, "32=3")}, "fill simple 3, fill simple 3", "2 used, 0 skipped"},
		"repeated execution": {[]string{fill(3, "17=e|11=a|55=X|32=2"), fill(2, "17=f|32=1"), fill(1, "17=e|11=a|55=X|32=2.0")},
			"fill simple 2, fill simple 1", "2 used, 1 skipped (1 repeating an execution)"},
		"one ExecID for several fills": {[]string{fill(1, "17=e|11=a|55=X|32=1"), fill(1, "17=e|11=b|55=X|32=1"), fill(1, "17=e|11=a|55=Y|32=1"),
			fill(1, "17=e|11=a|55=X|32=2"), fill(1, "17=e|11=a|55=X|32=1|442=2")},
			"fill simple 1, fill simple 1, fill simple 1, fill simple 2, fill complex 1", "5 used, 0 skipped"},
	} {
		log := read(t, strings.Join(c.log, ""))
		if story(log) != c.events || log.Summary() != "FIX messages: "+c.tally || len(log.Warnings()) > 0 {
			t.Errorf("%s: got %s; %s; %q", name, story(log), log.Summary(), log.Warnings())
		}
	}
}

func TestARepeatThatDiffersIsNamed(t *testing.T) {
	log := read(t, fill(1, "17=e|11=a|442=2|55=X|202=50|32=1")+fill(1, "17=e|11=a|442=2|55=X|202=55|32=1"))
	if w := log.Warnings(); log.Len() != 1 || len(w) != 1 || !strings.HasPrefix(w[0], "line 2, message 2: it is taken for a repeat of line 1") {
		t.Errorf("got %s; %q", story(log), w)
	}
}

func TestAResentMessageHasItsFirstTime(t *testing.T) {
	const first = "|122=20160725-14:00:01|32=1"
	log := read(t, fill(50, "43=Y"+first)+fill(51, "97=Y"+first)+fill(52, "43=N"+first)+fill(53, "43=Y|32=1"))
	var seconds []int
	for _, row := range log.rows {
		seconds = append(seconds, time.Unix(0, row.Time).Second())
	}
	if !slices.Equal(seconds, []int{1, 51, 52, 53}) {
		t.Errorf("got the seconds %v", seconds)
	}
}
