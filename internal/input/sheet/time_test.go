package sheet

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

var newYork, _ = time.LoadLocation("America/New_York")

// timesOf spells the times of a table in UTC.
func timesOf(t *Table) (string, error) {
	defer func() { _ = t.Close() }()
	var all []string
	for times := t.Times(3, newYork); ; {
		if err := t.Next(); errors.Is(err, io.EOF) {
			return strings.Join(all, " "), nil
		} else if err != nil {
			return "", err
		}
		ns, err := times.Read()
		if err != nil {
			return "", err
		}
		all = append(all, time.Unix(0, ns).UTC().Format("2006-01-02T15:04:05.999999999"))
	}
}

func timeTable(texts ...string) string {
	return "tree\tfruit\tpicked\na\t1\t" + strings.Join(texts, "\na\t1\t")
}

func readTimes(warn func(string), texts ...string) (string, error) {
	t, err := openTable(strings.NewReader(timeTable(texts...)), warn)
	if err != nil {
		return "", err
	}
	return timesOf(t)
}

var timeForms = map[string][]string{
	"2019-03-21T18:05:09": {
		"2019-03-21 14:05:09", "2019-03-21T18:05:09Z", "2019-03-21t18:05:09z", "2019-03-21T23:35:09+05:30", "2019-03-21 14:05:09-04",
		"2019-03-21 18:05:09 UTC", "2019-03-21 14:05:09 EDT", "2019-03-21 19:05:09 +0100 CET", "2019-03-21T19:05:09+01:00[Europe/Paris]",
		"3/21/2019 2:05:09 PM", "3/21/19, 2:05:09\u202fPM", "21/03/2019 2:05:09 p. m.", "21-03-2019 14:05:09", "21.03.2019 14:05:09",
		"21. 3. 2019 14:05:09", "21.3.2019 14.05.09", "2019. 03. 21. 14:05:09", "2019/3/21 14:05:09", "20190321-14:05:09",
		"21-Mar-19 14:05:09", "Mar 21, 2019 2:05:09 PM", "Thursday, March 21, 2019 2:05:09 PM", "Thu, 21 Mar 2019 18:05:09 GMT",
		"1553191509", "1553191509.0",
	},
	"2019-03-21T18:05:09.25": {
		"2019-03-21 14:05:09.25", "2019-03-21 14:05:09,250", "3/21/2019 2:05:09.250 PM",
		"1553191509.25", "1553191509250", "1553191509250.0", "1553191509250000", "1553191509250000000",
	},
	"2019-03-21T18:05:09.000000001": {"2019-03-21 14:05:09.000000001", "1553191509.000000001", "1553191509000000001"},
	"2019-03-21T04:00:01":           {"3/21/2019 12:00:01 AM"},
	"2019-03-21T16:00:01":           {"3/21/2019 12:00:01 PM"},
	"2019-04-04T13:00:00":           {"04/04/2019 09:00:00"},
	"2019-04-03T13:00:00":           {"03.04.2019 09:00:00"},
	// The skipped hour, and the repeated one.
	"2019-03-10T07:30:00": {"2019-03-10 02:30:00", "2019-03-10 03:30:00"},
	"2019-11-03T05:30:00": {"2019-11-03 01:30:00", "2019-11-03 01:30:00 EDT"},
	"2019-11-03T06:30:00": {"2019-11-03 01:30:00-05:00", "2019-11-03 01:30:00 EST"},
}

func TestTimeForms(t *testing.T) {
	for want, texts := range timeForms {
		for _, text := range texts {
			// The second reading comes from what the first remembered.
			if got, err := readTimes(nil, text, text); err != nil || got != want+" "+want {
				t.Errorf("%q: got %s, %v; want %s", text, got, err, want)
			}
		}
	}
}

func TestTimeRefusals(t *testing.T) {
	for want, texts := range map[string][]string{
		"is not a time":              {"", "noon", "2019-03-21", "20190321140509", "2019-03-21 14:05:09.1234567891", "2019-03-21 14:05.09", "1.55319E+12", "####"},
		"no real date":               {"2019-02-30 10:00:00", "2019-03-21 24:00:00", "2019-03-21 10:00:60", "3/21/2019 13:00:00 PM", "2019-03-21T10:00:00+25:00"},
		"is not in the years":        {"1899-12-30 10:00:00", "9999999999999999999"},
		"with no date":               {"14:05:09", "05:09.3", "2:05:09 PM"},
		"March 4 or 3 April":         {"03/04/2019 10:00:00"},
		"its year first or last":     {"19-03-21 10:00:00"},
		"count of days":              {"43545.58691", "34200.004241176"},
		"a date and time without":    {"201903211405"},
		"America/New_York is not in": {"2019-03-21 14:05:09 EST", "2019-03-21 14:05:09 CET"},
	} {
		for _, text := range texts {
			_, err := readTimes(nil, text)
			wantError(t, err, want)
		}
	}
}

func TestAnotherDateSettlesTheOrder(t *testing.T) {
	for later, want := range map[string]string{"03/14/2019 10:00:00": "2019-03-04T15:00:00", "14/04/2019 10:00:00": "2019-04-03T14:00:00"} {
		if got, err := readTimes(nil, "03/04/2019 10:00:00", later); err != nil || !strings.HasPrefix(got, want) {
			t.Errorf("before %s: got %s, %v; want %s", later, got, err, want)
		}
	}
	_, err := readTimes(nil, "03/14/2019 10:00:00", "15/03/2019 10:00:00")
	wantError(t, err, "in another order than the file's other dates")
}

func TestAFileIsSearchedToItsEndForTheOrder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "long.tsv.gz")
	text := timeTable(append(strings.Split(strings.Repeat("03/04/2019 10:00:00;", 10_000)[:199_999], ";"), "13/04/2019 10:00:00")...)
	if err := os.WriteFile(path, []byte(gzipped(text)), 0o600); err != nil {
		t.Fatal(err)
	}
	src, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = src.Close() }()
	table, err := src.Table(orchard, nil)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := timesOf(table); err != nil || strings.Count(got, "2019-04-03T") != 10_000 {
		t.Errorf("got %.60s, %v", got, err)
	}
}

func TestWarnsOnceOfLostSeconds(t *testing.T) {
	var warnings []string
	_, err := readTimes(func(s string) { warnings = append(warnings, s) }, "3/21/2019 9:30", "3/21/2019 9:31")
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "has no seconds") {
		t.Errorf("got %q, %v", warnings, err)
	}
}

// FuzzTimes checks that the quick ways, whatever they remember, agree with the general one.
func FuzzTimes(f *testing.F) {
	for _, texts := range timeForms {
		for _, text := range texts {
			f.Add(text, strings.Replace(text, "09", "41", 1))
		}
	}
	f.Add("3/21/2019 2:05:09 PM", "3/21/2019 2:05:09 AM")
	f.Fuzz(func(t *testing.T, first, second string) {
		table := &Table{src: &Source{}, layout: orchard, index: []int{0}}
		times := table.Times(0, newYork)
		for _, text := range []string{first, second} {
			table.cells = [][]byte{[]byte(text)}
			got, err := times.Read()
			want, wantErr := times.parse(table.Text(0))
			if (err == nil) != (wantErr == nil) || err == nil && got != want {
				t.Errorf("%q: got %d, %v; want %d, %v", text, got, err, want, wantErr)
			}
		}
	})
}
