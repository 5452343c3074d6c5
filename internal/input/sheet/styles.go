package sheet

// maxFormats bounds the memory of parsed formats. Excel allows about 250, and a number in any further one is refused.
const maxFormats = 4096

// styles give each cell its number format.
type styles struct {
	formatIDs []int // by style
	codes     map[int]string
	parsed    map[int]numberFormat
}

func (s *styles) load(file *archive, part string) error {
	var list struct {
		Formats []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Styles []struct {
			FormatID int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	err := file.decode(part, &list)
	s.codes, s.parsed = map[int]string{}, map[int]numberFormat{}
	for _, f := range list.Formats {
		s.codes[f.ID] = string(unescapeXML([]byte(f.Code)))
	}
	for _, style := range list.Styles {
		s.formatIDs = append(s.formatIDs, style.FormatID)
	}
	return err
}

// format returns the number format of a style. One that the workbook does not define is General.
func (s *styles) format(style int) numberFormat {
	id := 0
	if style >= 0 && style < len(s.formatIDs) {
		id = s.formatIDs[style]
	}
	format, ok := s.parsed[id]
	if !ok && len(s.parsed) < maxFormats {
		code, own := s.codes[id]
		if !own {
			code = builtInFormat(id)
		}
		format = parseFormat(code)
		s.parsed[id] = format
	}
	return format
}

// builtInFormat returns a code that means what one of the formats of ECMA-376,
// part 1, section 18.8.30 does. How these look depends on the country; what they
// mean does not. Those that are not listed, such as fractions, are read like General.
func builtInFormat(id int) string {
	switch id {
	case 1, 3, 5, 6, 37, 38, 59, 61:
		return "0"
	case 2, 4, 7, 8, 39, 40, 60, 62:
		return "0.00"
	case 9, 67:
		return "0%"
	case 10, 68:
		return "0.00%"
	case 14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58, 71, 72, 73, 74, 77, 81,
		34, 35, 52, 53, 55, 56: // these six are dates in some countries and times of day in others
		return "yyyy-mm-dd"
	case 41, 42: // the accounting formats
		return `0;-0;"-"`
	case 43, 44:
		return `0.00;-0.00;"-"`
	case 18, 19:
		return "h:mm:ss AM/PM"
	case 20, 32, 75:
		return "h:mm"
	case 21, 33, 76:
		return "h:mm:ss"
	case 45, 78:
		return "mm:ss"
	case 46, 79:
		return "[h]:mm:ss"
	case 47, 80:
		return "mm:ss.0"
	}
	return "General"
}
