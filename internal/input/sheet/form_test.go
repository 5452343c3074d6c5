package sheet

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestLinesLeapOverEmptyRowsAndKeepTheirMerges(t *testing.T) {
	book := bookOf(0, "<c><v>1</v></c>").replace("</sheetData>", `<row r="5000"><c r="B5000"><v>7</v></c></row></sheetData>`+
		`<mergeCells><mergeCell ref="B5000:C5000"/><mergeCell ref="A1:C1"/></mergeCells>`)
	src, err := NewSource("in", book.zipped())
	if err != nil {
		t.Fatal(err)
	}
	form, err := src.Form(&Layout{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer form.Close()
	var got []string
	err = form.Pages[0].Read(nil, func(l *Lines) error {
		for len(got) < 10 {
			if err := l.Next(); err != nil {
				return err
			}
			got = append(got, fmt.Sprintf("%d:%s", l.Line(), l.As(l.Origin(2), Column{})))
		}
		return nil
	})
	if want := []string{"1:tree", "2:", "3:", "5000:7"}; !errors.Is(err, io.EOF) || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestAFileThatIsTooLargeIsRefusedUnread(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large.csv")
	if err := os.WriteFile(path, []byte("name\n"+strings.Repeat("oak\n", 1<<19)), 0o600); err != nil {
		t.Fatal(err)
	}
	src, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	_, err = src.Table(&Layout{MaxBytes: 1 << 20, Columns: []Column{{Name: "name", Need: Required}}}, nil)
	if err == nil || !strings.Contains(err.Error(), "too large: expected at most 1 MiB") {
		t.Errorf("got %v", err)
	}
}
