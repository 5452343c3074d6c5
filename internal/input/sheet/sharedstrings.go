package sheet

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
)

// sharedStrings are the texts that cells refer to by number. They lie end to
// end, so that they never take more memory than their XML.
type sharedStrings struct {
	text []byte
	ends []uint32
}

func (s *sharedStrings) load(file *archive, part string) error {
	if !file.has(part) {
		return nil
	}
	d, err := file.open(part)
	for err == nil {
		var token xml.Token
		token, err = d.Token()
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			s.text, err = appendRichText(s.text, d)
			s.ends = append(s.ends, uint32(len(s.text)))
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (s *sharedStrings) at(number []byte) (text []byte, ok bool) {
	i, ok := Digits(trim(number))
	if !ok || i >= int64(len(s.ends)) {
		return nil, false
	}
	start, end := uint32(0), s.ends[i]
	if i > 0 {
		start = s.ends[i-1]
	}
	return s.text[start:end:end], true
}

// appendRichText appends the text of the element that d has just entered. It
// joins runs of different fonts, and leaves out the guides to pronunciation.
func appendRichText(text []byte, d *xml.Decoder) ([]byte, error) {
	from := len(text)
	for depth := 1; depth > 0; {
		token, err := d.Token()
		switch token := token.(type) {
		case xml.EndElement:
			depth--
		case xml.StartElement:
			switch token.Name.Local {
			case "t":
				text, err = appendText(text, d)
			case "r":
				depth++
			default:
				err = d.Skip()
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return append(text[:from], unescapeXML(text[from:])...), nil
}

// appendText appends the characters of the element that d has just entered.
func appendText(text []byte, d *xml.Decoder) ([]byte, error) {
	for {
		token, err := d.Token()
		switch token := token.(type) {
		case xml.CharData:
			text = append(text, token...)
		case xml.StartElement:
			err = d.Skip()
		case xml.EndElement:
			return text, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

// A workbook writes a character that XML cannot hold, such as a carriage return, as _x000D_.
var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func unescapeXML(text []byte) []byte {
	if !escapedCharacter.Match(text) {
		return text
	}
	return escapedCharacter.ReplaceAllFunc(text, func(escaped []byte) []byte {
		code, _ := strconv.ParseUint(string(escaped[2:6]), 16, 16)
		return []byte(string(rune(code)))
	})
}
