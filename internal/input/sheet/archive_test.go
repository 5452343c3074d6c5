package sheet

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// parts are the files of a workbook, by name.
type parts map[string]string

const (
	mainNamespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
	linkNamespace = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
)

// linksTo takes the kind and the target of each link in turn.
func linksTo(pairs ...string) string {
	text := "<Relationships>"
	for i := 0; i < len(pairs); i += 2 {
		text += fmt.Sprintf(`<Relationship Id="%s" Type="%s/%[1]s" Target="%[3]s"/>`, pairs[i], linkNamespace, pairs[i+1])
	}
	return text + "</Relationships>"
}

func inline(text string) string { return `<c t="inlineStr"><is><t>` + text + `</t></is></c>` }

// bookOf returns a workbook with these cells in the row below its header. Style 1 has the
// format, which is a code or the number of a built-in one. Shared string 0 is "oak".
func bookOf(format any, cells string) parts {
	styles := fmt.Sprintf(`<cellXfs><xf/><xf numFmtId="%v"/></cellXfs>`, format)
	if code, ok := format.(string); ok {
		styles = `<numFmts><numFmt numFmtId="164" formatCode="` + html.EscapeString(code) + `"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs>`
	}
	return parts{
		"_rels/.rels":                linksTo("officeDocument", "xl/workbook.xml"),
		"xl/_rels/workbook.xml.rels": linksTo("worksheet", "worksheets/sheet1.xml", "styles", "styles.xml", "sharedStrings", "sharedStrings.xml"),
		"xl/workbook.xml": `<workbook xmlns="` + mainNamespace + `" xmlns:r="` + linkNamespace + `">` +
			`<sheets><sheet name="One" r:id="worksheet"/></sheets></workbook>`,
		"xl/styles.xml":        "<styleSheet>" + styles + "</styleSheet>",
		"xl/sharedStrings.xml": "<sst><si><t>oak</t></si></sst>",
		firstSheet: `<worksheet xmlns="` + mainNamespace + `"><sheetData><row>` + inline("tree") + inline("fruit") + inline("season") + inline("picked") +
			inline("notes") + "</row><row>" + cells + "</row></sheetData></worksheet>",
	}
}

// replace takes old and new text in turn, and changes the contents of every part.
func (p parts) replace(pairs ...string) parts {
	for name, text := range p {
		p[name] = strings.NewReplacer(pairs...).Replace(text)
	}
	return p
}

// rename takes old and new text in turn, and changes the name of every part. A part whose name becomes empty goes.
func (p parts) rename(pairs ...string) parts {
	renamed := parts{}
	for name, text := range p {
		renamed[strings.NewReplacer(pairs...).Replace(name)] = text
	}
	delete(renamed, "")
	return renamed
}

func (p parts) with(name, text string) parts {
	p[name] = text
	return p
}

func (p parts) zipped() io.Reader {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for name, text := range p {
		part, _ := w.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = io.WriteString(part, text)
	}
	_ = w.Close()
	return &b
}

func oakBook() parts {
	return bookOf(`0" min"`, `<c t="s"><v>0</v></c><c><v>3</v></c><c s="1"><v>5</v></c>`)
}

func TestPartsAreFoundWhereverTheyLie(t *testing.T) {
	for name, book := range map[string]parts{
		"under xl":       oakBook(),
		"at the root":    oakBook().rename("xl/", "").replace("xl/", ""),
		"other names":    oakBook().rename("workbook", "b", "styles", "s", "shared", "").replace("workbook.xml", "b.xml", "styles.xml", "s.xml", "sharedStrings.xml", "Strings.xml"),
		"absolute":       oakBook().replace(`Target="xl`, `Target="/xl`, `Target="`, `Target="/xl/`),
		"from the root":  oakBook().replace(`Target="worksheets`, `Target="xl/worksheets`),
		"up a folder":    oakBook().rename("xl/worksheets", "data").replace(`"worksheets/`, `"./../data/`),
		"backslashes":    oakBook().rename("/", `\`).replace("xl/", `xl\`, "worksheets/", `worksheets\`),
		"other case":     oakBook().rename("xl/", "XL/", "sheet1", "Sheet1", "styles", "Styles"),
		"with a space":   oakBook().rename("sheet1", "sheet 1").replace("sheet1", "sheet%201"),
		"with no links":  oakBook().rename("_rels/.rels", "").with("xl/_rels/workbook.xml.rels", linksTo("worksheet", "worksheets/sheet1.xml")),
		"by its content": oakBook().rename("_rels/.rels", "", "xl/", "b/").with("[Content_Types].xml", `<Types><Override PartName="/b/workbook.xml" ContentType="sheet.main+xml"/></Types>`),
		"strict":         oakBook().replace(mainNamespace, "http://purl.oclc.org/ooxml/spreadsheetml/main", linkNamespace, "http://purl.oclc.org/ooxml/officeDocument/relationships"),
		"prefixed":       oakBook().replace("</", "</x:", "<", "<x:", "xmlns=", "xmlns:x="),
		"indented":       oakBook().replace("><", ">\r\n  <"),
		"in UTF-16":      oakBook().with("xl/sharedStrings.xml", encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), `<?xml version="1.0" encoding="UTF-16"?><sst><si><t>oak</t></si></sst>`)),
		"in runs":        oakBook().replace("<t>oak</t>", `<r><rPr><b/></rPr><t>o</t></r><r><t>_x0061_k_x000D_</t></r><rPh><t>oku</t></rPh>`),
		"all inline":     oakBook().rename("xl/sharedStrings.xml", "").replace(`<c t="s"><v>0</v></c>`, inline("oak")),
	} {
		if got, err := readAll(book.zipped(), nil); err != nil || got != "oak:3:5 min" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestUnusualAndDamagedParts(t *testing.T) {
	for want, book := range map[string]parts{
		"oak:3:5<nil>": oakBook().rename("xl/styles.xml", ""),
		"érable:3:":    oakBook().with("xl/sharedStrings.xml", encoded(charmap.ISO8859_1, `<?xml version="1.0" encoding="ISO-8859-1"?><sst><si><t>érable</t></si></sst>`)),

		"the texts of its cells are missing":   oakBook().rename("xl/sharedStrings.xml", ""),
		"line 2: in cell B2 has lost its text": oakBook().replace("<c><v>3", `<c t="s"><v>3`),
		`sheet "One" is missing`:               oakBook().rename(firstSheet, ""),
		`sheet "Two" is missing`:               oakBook().replace("</sheets>", `<sheet name="Two" r:id="worksheet"/></sheets>`),
		"the workbook is damaged":              oakBook().replace("</cellXfs>", ""),
		"is not an .xlsx workbook":             oakBook().with("xl/workbook.xml", "<document/>"),
		errWideRow.Error():                     oakBook().replace(`<c s="1"`, `<c r="AMK2"`),
		errLongRow.Error():                     oakBook().replace("oak", strings.Repeat("o", maxRowBytes+1)),
		`line 90: "x" is not a number`:         oakBook().replace("</row><row>", `</row><row r="90">`, "<v>3", "<v>x"),
		"row number exceeds":                   oakBook().replace("</row><row>", `</row><row r="2000000">`),
	} {
		if got, err := readAll(book.zipped(), nil); !strings.Contains(fmt.Sprint(got, err), want) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}
