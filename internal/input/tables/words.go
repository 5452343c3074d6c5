package tables

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// Our words and the circular's, as sheet.Key spells them.
var (
	markets = map[string]rule.Market{
		"ise": rule.ISE, "gemini": rule.Gemini, "isegemini": rule.Gemini, "mercury": rule.Mercury, "isemercury": rule.Mercury,
	}
	books = map[string]rule.Book{
		"simple": rule.Simple, "regular": rule.Simple, "simpleinstrument": rule.Simple, "simpleinstruments": rule.Simple,
		"complex": rule.Complex, "standardcombo": rule.Complex, "standardcombos": rule.Complex, "standardcombination": rule.Complex,
		"stock": rule.Stock, "stockcombo": rule.Stock, "stockcombos": rule.Stock, "stockcombination": rule.Stock,
	}
	actions = map[string]rule.Action{
		"block": rule.Block, "blockonly": rule.Block, "killswitch": rule.Block,
		"deleteandblock": rule.DeleteAndBlock, "deletedayandblock": rule.DeleteDayAndBlock,
		"notify": rule.Notify, "removequotes": rule.RemoveQuotes, "reject": rule.Reject,
	}
	measures = map[string]measure{
		"orders": orders, "order": orders, "maxordercount": orders, "maximumordercount": orders, "ordercount": orders, "maxorders": orders,
		"contracts": contracts, "contract": contracts, "maxtradevolume": contracts, "maximumtradevolume": contracts, "tradevolume": contracts,
	}
	counts = countWords()
)

// A measure is what the circular counts in each book.
type measure uint8

const (
	orders measure = iota
	contracts
)

// countOf has the count of each measure in each book.
var countOf = [...][3]rule.Count{
	orders:    {rule.OrdersSimple, rule.OrdersComplex, rule.OrdersStock},
	contracts: {rule.ContractsSimple, rule.ContractsComplex, contractsStock},
}

// contractsStock is the row of the circular's form that has no count behind it.
const contractsStock = rule.Manual

// countWords has each count's name, and spells those of orders and contracts as a measure and a book, in either order.
func countWords() map[string]rule.Count {
	words := map[string]rule.Count{
		"curtailment": rule.Curtailments, "trade": rule.Trades, "tradecount": rule.Trades, "notionalvalue": rule.Notional,
		"maxqty": rule.QuantityCap, "maxorderquantity": rule.QuantityCap, "maxordersize": rule.QuantityCap,
		"maxordernotional": rule.NotionalCap, "maxordervalue": rule.NotionalCap,
	}
	for _, name := range rule.CountNames() {
		words[sheet.Key(name)], _ = rule.ParseCount(name)
	}
	for name, m := range measures {
		add := func(book string, c rule.Count) { words[name+book], words[book+name] = c, c }
		for word, book := range books {
			add(word, countOf[m][book])
		}
		add("total", countOf[m][rule.Simple].NameOn(rule.Mercury))
	}
	return words
}

var punctuation = strings.NewReplacer("&", "and", "(", "", ")", "", ":", "", ",", "", ".", "", "+", "and", "/", "")

// lookUp finds s among words, and otherwise returns the error of parse, which
// lists what is expected.
func lookUp[T any](words map[string]T, parse func(string) (T, error), s string) (T, error) {
	if v, ok := words[punctuation.Replace(sheet.Key(s))]; ok {
		return v, nil
	}
	return parse(fmt.Sprintf("%.60s", sheet.Shown(s)))
}

// ParseBook reads a book's name, ours or the circular's.
func ParseBook(s string) (rule.Book, error) { return lookUp(books, rule.ParseBook, s) }

// ParseAction reads an action's name, ours or the circular's.
func ParseAction(s string) (rule.Action, error) { return lookUp(actions, rule.ParseAction, s) }

// hasWord reports whether a list of words with spaces between them has any of these.
func hasWord(list string, words ...string) bool {
	for word := range strings.FieldsSeq(list) {
		if slices.Contains(words, word) {
			return true
		}
	}
	return false
}

func hasDigit(s string) bool { return strings.ContainsFunc(s, unicode.IsDigit) }
