package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// A workbook is what the sheets of an .xlsx file have in common.
type workbook struct {
	data    []byte
	file    *archive
	sheets  []sheetPart // the ones that have cells
	strings sharedStrings
	styles  styles

	date1904    bool
	zeroIsStale bool // XlsxWriter saves 0 for every formula, and asks for a recalculation
	byExcel     bool
}

type sheetPart struct {
	name, part string
	hidden     bool
}

var errNoWorkbook = errors.New("this zip archive is not an .xlsx workbook: unpack it, or save it as .xlsx or CSV")

// loadWorkbook reads the source into t.book.
func (t *Table) loadWorkbook() error {
	data, err := io.ReadAll(io.LimitReader(t.src, maxWorkbookBytes+1))
	if err != nil {
		return readError(t.src.name, err)
	}
	if len(data) > maxWorkbookBytes {
		return fmt.Errorf("%s: the workbook is too large: expected at most %d MiB; save it as CSV", t.src.name, maxWorkbookBytes>>20)
	}
	file, err := openArchive(data, cmp.Or(t.layout.MaxBytes, maxUnzippedBytes))
	if err != nil {
		return fmt.Errorf("%s: %w", t.src.name, err)
	}
	t.book = &workbook{data: data, file: file}
	switch err := t.book.load(); {
	case errors.Is(err, errNoWorkbook):
		return fmt.Errorf("%s: %w", t.src.name, err)
	case err != nil:
		return fmt.Errorf("%s: the workbook is damaged: %w", t.src.name, err)
	}
	return nil
}

func (t *Table) openWorkbook() error {
	if err := t.loadWorkbook(); err != nil {
		return err
	}
	var search headerSearch
	sheet, err := t.chooseSheet(&search)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", t.src.name, err)
	case sheet == sheetPart{}:
		return search.failure(t)
	}
	x, header, err := t.findHeader(sheet, &search)
	if err != nil {
		return fmt.Errorf("%s: %w", t.src.name, err)
	}
	t.rows = x
	if err := t.bind(header, x.line); err != nil {
		return err
	}
	x.bind(t.index)
	x.starts, _, err = t.book.merges(sheet)
	if err != nil {
		return fmt.Errorf("%s: %w", t.src.name, err)
	}
	return nil
}

// chooseSheet returns the one visible sheet that holds the table, or the zero sheetPart.
func (t *Table) chooseSheet(search *headerSearch) (chosen sheetPart, err error) {
	var found []string
	for _, sheet := range t.book.sheets {
		if sheet.hidden {
			continue
		}
		x, _, err := t.findHeader(sheet, search)
		// Each open part holds buffers, and a workbook may have thousands of sheets.
		if err := errors.Join(err, t.book.file.Close()); err != nil {
			return sheetPart{}, err
		}
		if x == nil {
			continue
		}
		if Key(sheet.name) == t.layout.Name {
			return sheet, nil
		}
		chosen, found = sheet, append(found, sheet.name)
	}
	if len(found) > 1 {
		return sheetPart{}, fmt.Errorf("sheets %q and %q could both be the table: name the right one %s", found[0], found[1], t.layout.Name)
	}
	return chosen, nil
}

// findHeader returns a sheet's rows, read up to its header, or nil if it has none.
func (t *Table) findHeader(sheet sheetPart, search *headerSearch) (*xlsxRows, [][]byte, error) {
	x, err := t.book.rows(sheet, t.layout)
	if err != nil {
		return nil, nil, err
	}
	x.inTitles, t.notes = true, nil
	for range maxTitleRows {
		cells, line, err := x.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, nil, fmt.Errorf("sheet %q, line %d: %w", sheet.name, line, err)
		}
		if search.try(t.layout, cells, line) {
			x.inTitles = false
			return x, cells, nil
		}
		t.addNote(line, texts(cells, true))
	}
	return nil, nil, nil
}

// workbookXML is the main part of a workbook.
type workbookXML struct {
	Version struct {
		Application string `xml:"appName,attr"`
	} `xml:"fileVersion"`
	Properties struct {
		Date1904 string `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	Calculation struct {
		OnLoad string `xml:"fullCalcOnLoad,attr"`
	} `xml:"calcPr"`
	Sheets []struct {
		Name  string `xml:"name,attr"`
		State string `xml:"state,attr"`
		Link  string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
}

// load reads all but the sheets. A workbook need have no styles and no shared strings.
func (b *workbook) load() error {
	links, err := b.file.links("/")
	if err != nil {
		return err
	}
	part, err := b.file.find(links, "officeDocument", ".main+xml", "/xl/workbook.xml")
	if err != nil {
		return err
	}
	if path.Ext(part) == ".bin" {
		return errNoWorkbook // .xlsb
	}
	var main workbookXML
	if err := b.file.decode(part, &main); err != nil {
		return err
	}
	if len(main.Sheets) == 0 {
		return errNoWorkbook
	}
	b.date1904, b.zeroIsStale, b.byExcel = isTrue(main.Properties.Date1904), isTrue(main.Calculation.OnLoad), main.Version.Application == "xl"
	links, err = b.file.links(part)
	if err != nil {
		return err
	}
	if err := b.listSheets(&main, links); err != nil {
		return err
	}
	stylesPart, stylesErr := b.file.find(links, "styles", ".styles+xml", path.Join(path.Dir(part), "styles.xml"))
	stringsPart, stringsErr := b.file.find(links, "sharedStrings", ".sharedStrings+xml", path.Join(path.Dir(part), "sharedstrings.xml"))
	return cmp.Or(stylesErr, stringsErr, b.styles.load(b.file, stylesPart), b.strings.load(b.file, stringsPart))
}

func (b *workbook) listSheets(main *workbookXML, links []link) error {
	byID, listed := map[string]link{}, map[string]bool{}
	for _, l := range links {
		byID[l.ID] = l
	}
	for _, s := range main.Sheets {
		l, hidden := byID[s.Link], strings.HasSuffix(strings.ToLower(s.State), "hidden")
		switch {
		case l.is("chartsheet"), l.is("dialogsheet"):
		case b.file.has(l.Target) && !listed[l.Target]: // a part that was read many times would escape the limit on size
			b.sheets, listed[l.Target] = append(b.sheets, sheetPart{s.Name, l.Target, hidden}), true
		case !hidden:
			return fmt.Errorf("sheet %q is missing", s.Name)
		}
	}
	return nil
}
