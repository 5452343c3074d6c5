package sheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// uncalculated stands in a cell whose formula has no saved result, as in a
// workbook that a script wrote and no spreadsheet has opened.
const uncalculated = "#UNCALCULATED FORMULA"

// A patch is a run of cells down one column that do not mean what they store.
type patch struct {
	column, lastLine int
	value            []byte // nil until known: merged cells have the value of the first
}

// scan reads a worksheet for what excelize's Rows passes over: merged cells,
// formulas without a result, and broken XML, where Rows just ends. The column
// of times is at timeAt.
func (b *workbook) scan(sheet string, timeAt int) (s *sheetScan, err error) {
	defer recoverPanic(&err)
	part, err := b.openSheet(sheet)
	if err != nil {
		return nil, err
	}
	defer func() { _ = part.Close() }()
	calc, err := b.file.GetCalcProps()
	if err != nil {
		return nil, err
	}
	s = &sheetScan{patches: map[int][]patch{}, styles: map[int]bool{}, timeAt: timeAt, zeroIsStale: calc.FullCalcOnLoad != nil && *calc.FullCalcOnLoad}
	d := xml.NewDecoder(part)
	d.CharsetReader = b.file.CharsetReader
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return s, nil
		}
		if start, ok := token.(xml.StartElement); ok {
			err = s.element(d, start)
		}
		if err != nil {
			return nil, err
		}
	}
}

type sheetScan struct {
	patches     map[int][]patch // by first line
	styles      map[int]bool    // of the numbers that are not times
	formulas    bool
	timeAt      int
	zeroIsStale bool // XlsxWriter saves 0 for every formula, and asks for a recalculation

	ref, kind string // of the latest cell
}

func (s *sheetScan) element(d *xml.Decoder, start xml.StartElement) error {
	switch start.Name.Local {
	case "c":
		s.ref, s.kind = attribute(start, "r"), attribute(start, "t")
		if style, _ := strconv.Atoi(attribute(start, "s")); (s.kind == "" || s.kind == "n") && !s.styles[style] {
			column, _, err := excelize.CellNameToCoordinates(s.ref)
			s.styles[style] = err != nil || column-1 != s.timeAt
		}
	case "f":
		s.formulas = true
		if s.ref == "" {
			return nil
		}
		// The rest of the cell follows its formula.
		var rest struct {
			Value *string `xml:"v"`
		}
		cell := xml.StartElement{Name: xml.Name{Space: start.Name.Space, Local: "c"}}
		if err := errors.Join(d.Skip(), d.DecodeElement(&rest, &cell)); err != nil {
			return err
		}
		if v := rest.Value; v == nil || *v == "" && s.kind != "str" || *v == "0" && s.zeroIsStale {
			return s.add(s.ref, s.ref, []byte(uncalculated))
		}
	case "mergeCell":
		if first, last, ok := strings.Cut(attribute(start, "ref"), ":"); ok {
			return s.add(first, last, nil)
		}
	case "extLst": // its f elements are not cells'
		return d.Skip()
	}
	return nil
}

func (s *sheetScan) add(first, last string, value []byte) error {
	column, firstLine, firstErr := excelize.CellNameToCoordinates(first)
	_, lastLine, lastErr := excelize.CellNameToCoordinates(last)
	if column >= 1 && column <= maxColumns {
		s.patches[firstLine] = append(s.patches[firstLine], patch{column - 1, lastLine, value})
	}
	return errors.Join(firstErr, lastErr)
}

// showsWhatItStores reports whether the sheet can be read without formatting
// its cells, which for a column of dates takes most of the time.
func (s *sheetScan) showsWhatItStores(file *excelize.File) bool {
	for id, used := range s.styles {
		if !used {
			continue
		}
		// Built-in formats 0 to 4 only round and group digits.
		if style, err := file.GetStyle(id); err != nil || style.NumFmt > 4 || style.CustomNumFmt != nil {
			return false
		}
	}
	return !s.formulas
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// openSheet opens the XML of a worksheet, which excelize does not give out.
func (b *workbook) openSheet(sheet string) (io.ReadCloser, error) {
	part, err := b.openPart(workbookLinks)
	if err != nil {
		return nil, err
	}
	defer func() { _ = part.Close() }()
	var links struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:",attr"`
		}
	}
	if err := xml.NewDecoder(part).Decode(&links); err != nil {
		return nil, err
	}
	for _, s := range b.file.WorkBook.Sheets.Sheet {
		for _, link := range links.Relationship {
			if s.Name == sheet && link.ID == s.ID {
				target := partName(link.Target)
				if !path.IsAbs(target) {
					target = path.Join("/xl", target)
				}
				return b.openPart(target[1:])
			}
		}
	}
	return nil, errors.New("the sheet is missing")
}

// workbookLinks is the part that every workbook has, and that finds its sheets.
const workbookLinks = "xl/_rels/workbook*.xml.rels"

// openPart opens the part that pattern matches.
func (b *workbook) openPart(pattern string) (io.ReadCloser, error) {
	if f := findPart(b.archive, pattern); f != nil {
		return f.Open()
	}
	return nil, errors.New("a part is missing")
}

func findPart(archive *zip.Reader, pattern string) *zip.File {
	for _, f := range archive.File {
		if ok, _ := path.Match(pattern, partName(f.Name)); ok {
			return f
		}
	}
	return nil
}

func partName(s string) string { return strings.ToLower(strings.ReplaceAll(s, `\`, "/")) }
