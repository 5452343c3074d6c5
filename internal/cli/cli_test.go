package cli

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

func run(args ...string) (status int, stdout, stderr string) {
	returning := func(use string, err error) *cobra.Command {
		return &cobra.Command{Use: use, Args: Args(), RunE: func(*cobra.Command, []string) error { return err }}
	}
	root, family, strict := &cobra.Command{Use: "tool"}, &cobra.Command{Use: "family"}, returning("strict", nil)
	strict.Flags().String("need", "", "")
	_ = strict.MarkFlagRequired("need")
	family.AddCommand(returning("child", nil))
	root.AddCommand(family, strict, returning("work", nil), returning("fail", errors.New("one\ntwo\x1b[2J")), returning("misuse", Usagef("no")))
	var out, errs strings.Builder
	root.SetArgs(append([]string{}, args...))
	root.SetOut(&out)
	root.SetErr(&errs)
	return Run(root), out.String(), errs.String()
}

func TestExitStatus(t *testing.T) {
	for line, want := range map[string]int{
		"work": 0, "--help": 0, "help work": 0, "version": 0, "--version": 0, "completion bash": 0, "family child": 0,
		"fail": 1,
		"":     2, "misuse": 2, "other": 2, "work extra": 2, "work --what": 2, "strict": 2, "family": 2, "family what": 2, "completion what": 2, "man": 2,
	} {
		status, stdout, stderr := run(strings.Fields(line)...)
		if status != want || (want == 0) != (stderr == "") || want != 0 && stdout != "" {
			t.Errorf("%q: status %d, want %d; stdout %q, stderr %q", line, status, want, stdout, stderr)
		}
	}
}

func TestErrorsStayText(t *testing.T) {
	if _, _, stderr := run("fail"); stderr != "tool: one\ntool: two\\x1b[2J\n" {
		t.Errorf("stderr is %q", stderr)
	}
}

func TestManPages(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "man1")
	run("man", dir)
	if page, err := os.ReadFile(filepath.Join(dir, "tool-family-child.1")); err != nil || !strings.Contains(string(page), "SYNOPSIS") {
		t.Errorf("page %q, error %v", page, err)
	}
}

func TestTable(t *testing.T) {
	table := NewTable("NAME", "EMPTY", ">N", "LAST")
	table.Row("日本語", "", Number(-1234567), "x")
	table.Row("a\tb", "", Number(999))
	var out strings.Builder
	if err := table.Write(&out); err != nil {
		t.Fatal(err)
	}
	want := "NAME             N  LAST\n日本語  -1,234,567  x\na\\tb           999\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestFormats(t *testing.T) {
	for _, c := range [][2]string{
		{Percent(0.999), "99%"}, {Percent(1), "100%"}, {Percent(1.001), "101%"}, {Number(-123), "-123"},
		{ShellQuote("BD-1"), "BD-1"}, {ShellQuote("a'; $(b)"), `'a'\''; $(b)'`}, {ShellQuote(""), "''"},
		{Time(time.Unix(0, 1000).UTC()), "1970-01-01 00:00:00.000001"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func FuzzSafe(f *testing.F) {
	f.Add("a\x1b]0;title\a\u202e\xff\u009b\u2028é")
	f.Fuzz(func(t *testing.T, text string) {
		if s := Safe(text); !utf8.ValidString(s) || strings.ContainsAny(s, "\x1b\a\r\n\u009b\u202e\u2028") || Safe(s) != s {
			t.Errorf("Safe(%q) = %q", text, s)
		}
	})
}

func TestParseTime(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	now := time.Date(2016, 7, 25, 22, 0, 0, 0, zone)
	for text, want := range map[string]string{
		"30m": "2016-07-25T22:30:00-04:00", "-2h": "2016-07-25T20:00:00-04:00", "9:30": "2016-07-25T09:30:00-04:00",
		"23:00:01.5": "2016-07-25T23:00:01.5-04:00", "2016-12-01T10:00": "2016-12-01T10:00:00-05:00", "2016-07-25T12:00:00Z": "2016-07-25T08:00:00-04:00",
		"2017-03-12 02:30": "2017-03-12T03:30:00-04:00", "2016-11-06 01:30": "2016-11-06T01:30:00-04:00",
		"2016-11-06 01:30:00 EST": "2016-11-06T01:30:00-05:00", "23:00 EDT": "2016-07-25T23:00:00-04:00", "23:00 EST": "",
		"": "", "30": "", "25:00": "", "2016-07-25": "", "9999-01-01 10:00": "",
	} {
		got, err := ParseTime(text, now)
		if (err != nil) != (want == "") || err == nil && got.Format(time.RFC3339Nano) != want {
			t.Errorf("%q: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func TestParsePlanTime(t *testing.T) {
	now := time.Date(2016, 7, 25, 22, 0, 0, 1, time.UTC)
	for text, want := range map[string]string{"2016-07-26": "2016-07-26T00:00:00Z", "30m": "2016-07-25T22:30:01Z", "23:00:01.5": "2016-07-25T23:00:01.5Z"} {
		if got, err := ParsePlanTime(text, now); err != nil || got.Format(time.RFC3339Nano) != want {
			t.Errorf("%q: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"30m", "2500000h", "15:30", "2016-07-25 15:30:00.1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := ParseTime(text, time.Unix(1e9, 0).UTC()); err == nil && (got.UnixNano() <= 0 || !time.Unix(0, got.UnixNano()).Equal(got)) {
			t.Errorf("%q gives %v, which Unix nanoseconds cannot hold", text, got)
		}
	})
}
