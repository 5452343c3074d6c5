package events

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/sheet"
	"github.com/mwrp/mwrp/internal/input/tables"
)

var kindWords = [...]string{
	input.Order: "order", input.Cross: "cross", input.Fill: "fill", input.Modify: "modify", input.Cancel: "cancel", input.Quote: "quote",
	input.Curtailment: "curtailment", input.Enable: "enable", input.Kill: "kill", input.SetLimit: "set-limit",
}

// keywords remembers the few spellings that a column uses, so that each is parsed once.
type keywords[T any] struct {
	parse     func(string) (T, error)
	spellings [][]byte
	values    []T
}

func (k *keywords[T]) read(cell []byte) (T, error) {
	for i, spelling := range k.spellings {
		if bytes.Equal(spelling, cell) {
			return k.values[i], nil
		}
	}
	v, err := k.parse(sheet.Text(cell))
	if err == nil && len(k.values) < 32 {
		k.spellings, k.values = append(k.spellings, bytes.Clone(cell)), append(k.values, v)
	}
	return v, err
}

func parseKind(s string) (input.Kind, error) {
	for kind, word := range kindWords {
		if sheet.Key(word) == sheet.Key(s) {
			return input.Kind(kind), nil
		}
	}
	if sheet.Key(s) == "killswitch" {
		return input.Kill, nil
	}
	return 0, fmt.Errorf("unknown event %s: expected %s", sheet.Quote(s), strings.Join(kindWords[:], ", "))
}

func parseBook(s string) (rule.Book, error) {
	if s == "" || sheet.NotApplicable(s) {
		return rule.Simple, nil
	}
	return tables.ParseBook(s)
}

func parseSide(s string) (input.Side, error) {
	switch sheet.Key(s) {
	case "buy", "b":
		return input.Buy, nil
	case "sell", "s":
		return input.Sell, nil
	}
	return input.Unpriced, fmt.Errorf("unknown side %s: expected buy or sell", sheet.Quote(s))
}

func isReduction(s string) (bool, error) { return sheet.Key(s) == "reduce", nil }

func isValue(s string) (bool, error) { return s != "" && !sheet.NotApplicable(s), nil }
