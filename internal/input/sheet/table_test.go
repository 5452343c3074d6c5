package sheet

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var orchard = &Layout{Name: "orchard", MaxBytes: 1 << 20, Columns: []Column{
	{Name: "tree", Need: Required, Aliases: []string{"plant"}},
	{Name: "fruit", Need: Required, Number: true},
	{Name: "season", Need: Usual},
	{Name: "picked", Time: true},
}}

func openTable(r io.Reader, warn func(string)) (*Table, error) {
	src, err := NewSource("in", r)
	if err != nil {
		return nil, err
	}
	return src.Table(orchard, warn)
}

// readAll spells each row as tree:fruit:season.
func readAll(r io.Reader, warn func(string)) (string, error) {
	t, err := openTable(r, warn)
	if err != nil {
		return "", err
	}
	defer func() { _ = t.Close() }()
	var rows []string
	for {
		if err := t.Next(); errors.Is(err, io.EOF) {
			return strings.Join(rows, " / "), nil
		} else if err != nil {
			return "", err
		}
		fruit, err := t.Numbers.Int(t.Text(1), 0, 1e15)
		if err != nil {
			return "", t.Errorf("%w", err)
		}
		rows = append(rows, fmt.Sprintf("%s:%d:%s", t.Text(0), fruit, t.Text(2)))
	}
}

func encoded(e encoding.Encoding, s string) string {
	out, err := e.NewEncoder().String(s)
	if err != nil {
		panic(err)
	}
	return out
}

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, s)
	_ = w.Close()
	return b.String()
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

const (
	header = "tree,fruit,season\n"
	plain  = header + "Érable 1,1200,fall\n007,3,\n"
)

var savedForms = map[string]string{
	"plain":                 plain,
	"no last newline":       strings.TrimSpace(plain),
	"CRLF and a mark":       "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
	"CR":                    strings.ReplaceAll(plain, "\n", "\r"),
	"DOS end of file":       plain + "\x1a",
	"tabs":                  strings.ReplaceAll(plain, ",", "\t"),
	"bars":                  strings.ReplaceAll(plain, ",", "|"),
	"sep line":              "sep=~\n" + strings.ReplaceAll(plain, ",", "~"),
	"Windows-1252":          encoded(charmap.Windows1252, "tree;fruit;season\nÉrable 1\u00a0;1\u00a0200;fall\n\u00a0007;3,0;\n"),
	"UTF-16":                encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plain),
	"UTF-16 with no mark":   encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain),
	"UTF-32":                encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), plain),
	"gzip":                  gzipped(plain),
	"German":                "tree;fruit;season\nÉrable 1;1.200;fall\n007;3;\n",
	"quoted":                `"tree","fruit","season"` + "\r\n" + `"Érable 1", "1,200" ,"fall"` + "\r\n" + `"=""007""","3",""`,
	"titles":                "Harvest, 6\" pots,\n\"unclosed\n,,\n" + plain,
	"empty rows, columns":   ",tree,,fruit,season\n\n,Érable 1,,1200,fall\n,,,,\n,007,,3\n\n",
	"other order and notes": "Notes,SEASON , Fruit,Plant\n\"two\nlines\",fall,1200,Érable 1\nonly a note,,,\n,,3,007\n",
	"joined files":          header + "Érable 1,1200,fall\n# the second\n\ufeff" + header + "007,3,\n",
	"spare commas":          header + "Érable 1,1200,fall,\n007,3,,\n",
	"pasted from a page":    header + "\u200eE\u0301ra\u00adble\u00a01,１２００,fall\n007\u200b,3,\n",
}

func TestSavedForms(t *testing.T) {
	for name, text := range savedForms {
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			if got, err := readAll(r, nil); err != nil || got != "Érable 1:1200:fall / 007:3:" {
				t.Errorf("%s: got %q, %v", name, got, err)
			}
		}
	}
}

func TestOtherRowsSettleADoubt(t *testing.T) {
	for text, want := range map[string]string{
		"tree\tfruit\na\t1.500\nb\t2.000.000\n": "a:1500: / b:2000000:",
		"tree;fruit\na;1,500\nb;2,000.00\n":     "a:1500: / b:2000:",
		"tree,fruit\n5,300,\nb,7,\n":            "5:300: / b:7:",
	} {
		if got, err := readAll(strings.NewReader(text), nil); err != nil || got != want {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	long := header + strings.Repeat("a,1,\n", 40_000)
	for name, c := range map[string]struct{ text, want string }{
		"empty":               {" \n", "in: the file is empty"},
		"no header":           {"a,1\n", "expected the orchard table's columns tree,fruit,season"},
		"missing column":      {"Title\ntree,season\n", `line 2: the header "tree,season" has no column fruit`},
		"column twice":        {"tree,fruit,Fruit\n", `columns 2 ("fruit") and 3 ("Fruit") could both be fruit`},
		"misspelt column":     {"tree,fruit,seasno\n", `unknown column "seasno": expected season`},
		"wordy column":        {"tree,fruit,Season of harvest\n", `unknown column "Season of harvest"`},
		"bare thousands":      {"tree,season,fruit\na,,7\nb,,20,000\n", "line 3: the row has 4 cells and the header 3, so 20,000 may be one number"},
		"thousands, shifted":  {header + "a,7,\nb,20,000,\n", "line 3: the row has 4 cells"},
		"extra cell":          {header + "a,1,fall,x\n", `line 2: "x" is in column 4`},
		"point in commas":     {header + "a,1.500,\n", `line 2: "1.500" could be 1500 or have three decimals`},
		"comma in semicolons": {"tree;fruit\na;1,500\n", `"1,500" could be 1500`},
		"proof in a note":     {"tree,fruit,host\na,1.500,10.100.200.100\n", `"1.500" could be 1500`},
		"line of a row":       {header + "\"a\nb\",1,\n\nc,x,\n", `line 5: "x" is not a number`},
		"open quote":          {header + "a,1,\n\"b,2,\n", `line 3: a quote (") is never closed`},
		"text after a quote":  {header + `"a"b,1,`, `"b" follows a closing quote`},
		"long row":            {header + strings.Repeat("x", 3*maxRowBytes), "line 2: the row is too long"},
		"long first row":      {strings.Repeat("x", 3*maxRowBytes), "line 1: the row is too long"},
		"wide row":            {header + strings.Repeat(",", maxColumns), "expected at most 1024"},
		"large once unzipped": {gzipped(header + strings.Repeat("\n", 3<<20)), "the table is too large: expected at most 1 MiB"},
		"late header":         {strings.Repeat("title\n", maxTitleRows) + plain, "found no header in the first 100 lines"},
		"cut gzip":            {gzipped(plain)[:30], "the compressed data is cut off"},
		"gzip cut late":       {gzipped(long)[:len(gzipped(long))-12], "the compressed data is cut off"},
		"binary":              {"\x7fELF\x02\x01\x00\x00\x00", "this is not text"},
		"xls":                 {"\xd0\xcf\x11\xe0\xa1\xb1", "an old .xls workbook"},
		"ods":                 {"PK\x03\x04 mimetypeapplication/vnd.oasis.opendocument", "an OpenDocument file"},
		"damaged workbook":    {"PK\x03\x04 and no more", "expected an .xlsx workbook"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := readAll(strings.NewReader(c.text), nil)
			wantError(t, err, c.want)
		})
	}
}

func TestWarnsOfIgnoredColumns(t *testing.T) {
	for text, want := range map[string]string{
		"tree,fruit,season,pickd\n":  `in: line 1: column "pickd" is ignored; did you mean picked?`,
		"tree,fruit,Quarter\n":       `in: line 1: there is no column season, and these are ignored: "Quarter"`,
		"tree,fruit,season,kicked\n": "",
	} {
		got := ""
		if _, err := readAll(strings.NewReader(text), func(s string) { got += s }); err != nil || got != want {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestRowsAcrossBuffers(t *testing.T) {
	const rows = 30_000
	got, err := readAll(strings.NewReader(header+strings.Repeat("\"a \"\"b\"\"\",12,\"c\nd\"\r\n", rows)), nil)
	if n := strings.Count(got, "a \"b\":12:c\nd"); err != nil || n != rows {
		t.Errorf("got %d good rows, %v; want %d", n, err, rows)
	}
}

func TestOpenNamesTheFile(t *testing.T) {
	dir := t.TempDir()
	if _, err := Open(filepath.Join(dir, "none.csv"), nil); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "none.csv") {
		t.Errorf("a missing file: %v", err)
	}
	_, err := Open(dir, nil)
	wantError(t, err, dir+": is a directory")
}

func FuzzTable(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := readAll(strings.NewReader(text), func(string) {}); err != nil && !strings.HasPrefix(err.Error(), "in: ") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

// FuzzSplit checks that our splitter reads back what encoding/csv writes.
func FuzzSplit(f *testing.F) {
	f.Add("a", `say "b", twice`, " c\nd")
	f.Fuzz(func(t *testing.T, a, b, c string) {
		var text bytes.Buffer
		want := []string{a, b, c}
		if err := csv.NewWriter(&text).WriteAll([][]string{want, want}); err != nil || text.Len() > maxRowBytes {
			t.Skip()
		}
		rows := csvRows{r: iotest.HalfReader(&text), buf: make([]byte, headBytes), left: 1 << 62, sep: ',', eol: '\n'}
		for range 2 {
			if got, _, err := rows.next(); err != nil || fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
				t.Fatalf("got %q, %v; want %q", got, err, want)
			}
		}
	})
}
