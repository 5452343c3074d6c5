package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// An archive is the zip file of a workbook. Its parts may have any names, and
// are found by the links between them. excelize does not read it for us, because it
// looks for parts only under xl/, and its rows give no cell's type or format.
type archive struct {
	parts  map[string]*zip.File // by partName
	opened []io.Closer
}

// A link leads from one part to another.
type link struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:",attr"`
	Target string `xml:",attr"`
}

// is compares only the last word of the type, since the Strict format spells the rest differently.
func (l link) is(kind string) bool { return strings.EqualFold(path.Base(l.Type), kind) }

// openArchive refuses data that unzips to more than limit bytes. The sizes that
// it declares can be trusted: package zip stops reading a part at its own.
func openArchive(data []byte, limit int64) (*archive, error) {
	r, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("expected an .xlsx workbook, but the file is damaged or cut off: %w", err)
	}
	a, room := &archive{parts: map[string]*zip.File{}}, uint64(limit)
	for _, f := range r.File {
		if f.UncompressedSize64 > room {
			return nil, fmt.Errorf("expected an .xlsx workbook of at most %d MiB unzipped: save the table as CSV", limit>>20)
		}
		room -= f.UncompressedSize64
		a.parts[partName("/", f.Name)] = f
	}
	return a, nil
}

// partName gives one spelling to the part that name means when seen from folder.
func partName(folder, name string) string {
	if unescaped, err := url.PathUnescape(name); err == nil {
		name = unescaped
	}
	name = strings.ToLower(strings.ReplaceAll(name, `\`, "/"))
	if path.IsAbs(name) {
		return path.Clean(name)
	}
	return path.Join(folder, name)
}

func (a *archive) has(part string) bool { return a.parts[part] != nil }

// open starts to read a part, which stays open until Close.
func (a *archive) open(part string) (*xml.Decoder, error) {
	if !a.has(part) {
		return nil, fmt.Errorf("its part %s is missing", Quote(part))
	}
	r, err := a.parts[part].Open()
	if err != nil {
		return nil, err
	}
	a.opened = append(a.opened, r)
	d := xml.NewDecoder(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	d.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		if strings.HasPrefix(strings.ToLower(name), "utf-16") {
			return r, nil // its byte-order mark has been acted on
		}
		encoding, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return encoding.NewDecoder().Reader(r), nil
	}
	return d, nil
}

// Close closes the parts that were opened.
func (a *archive) Close() (err error) {
	for _, part := range a.opened {
		err = errors.Join(err, part.Close())
	}
	a.opened = nil
	return err
}

// decode reads a whole part into v. It leaves v as it is if there is no such part.
func (a *archive) decode(part string, v any) error {
	if !a.has(part) {
		return nil
	}
	d, err := a.open(part)
	if err != nil {
		return err
	}
	if err := d.Decode(v); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// links returns the links from a part, or from the archive itself if part is "/". Each Target is a partName.
func (a *archive) links(part string) ([]link, error) {
	folder, file := path.Split(part)
	var list struct{ Relationship []link }
	err := a.decode(folder+"_rels/"+file+".rels", &list)
	for i, l := range list.Relationship {
		name := partName(folder, l.Target)
		if fromRoot := partName("/", l.Target); !a.has(name) && a.has(fromRoot) {
			name = fromRoot // some writers leave out the first slash
		}
		list.Relationship[i].Target = name
	}
	return list.Relationship, err
}

// find returns the part that a link of this kind leads to. Failing that, it returns
// the part that the archive lists with this content, or else the usual one. That may not exist.
func (a *archive) find(links []link, kind, content, usual string) (string, error) {
	for _, l := range links {
		if l.is(kind) && a.has(l.Target) {
			return l.Target, nil
		}
	}
	var types struct {
		Override []struct {
			PartName    string `xml:",attr"`
			ContentType string `xml:",attr"`
		}
	}
	err := a.decode("/[content_types].xml", &types)
	for _, o := range types.Override {
		if name := partName("/", o.PartName); strings.HasSuffix(o.ContentType, content) && a.has(name) {
			return name, nil
		}
	}
	return usual, err
}

// attribute returns an attribute of e, whatever its namespace, or "".
func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// isTrue reads a boolean of XML.
func isTrue(s string) bool { return s == "1" || strings.EqualFold(s, "true") }
