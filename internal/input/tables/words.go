package tables

import (
	"fmt"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// Our words and the circular's, as sheet.Key spells them.
var (
	markets = map[string]rule.Market{
		"ise": rule.ISE, "gemini": rule.Gemini, "isegemini": rule.Gemini, "mercury": rule.Mercury, "isemercury": rule.Mercury,
	}
	books = map[string]rule.Book{
		"simple": rule.Simple, "regular": rule.Simple,
		"complex": rule.Complex, "standardcombo": rule.Complex,
		"stock": rule.Stock, "stockcombo": rule.Stock,
	}
	actions = map[string]rule.Action{
		"block": rule.Block, "blockonly": rule.Block, "killswitch": rule.Block,
		"deleteandblock": rule.DeleteAndBlock, "deletedayandblock": rule.DeleteDayAndBlock,
		"notify": rule.Notify, "removequotes": rule.RemoveQuotes, "reject": rule.Reject,
	}
	counts = countWords()
)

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
	add := func(book string, orders, contracts rule.Count) {
		for measure, c := range map[string]rule.Count{"orders": orders, "order": orders, "contracts": contracts, "contract": contracts} {
			words[measure+book], words[book+measure] = c, c
		}
	}
	for word, book := range books {
		add(word, rule.OrdersSimple+rule.Count(book), [...]rule.Count{rule.ContractsSimple, rule.ContractsComplex, contractsStock}[book])
	}
	add("total", rule.OrdersTotal, rule.ContractsTotal)
	return words
}

var punctuation = strings.NewReplacer("&", "and", "(", "", ")", "", ":", "", ",", "", ".", "", "+", "and")

// lookUp finds s among words, and otherwise returns the error of parse, which
// lists what is expected.
func lookUp[T any](words map[string]T, parse func(string) (T, error), s string) (T, error) {
	if v, ok := words[punctuation.Replace(sheet.Key(s))]; ok {
		return v, nil
	}
	return parse(fmt.Sprintf("%.60s", s))
}

// ParseBook reads a book's name, ours or the circular's.
func ParseBook(s string) (rule.Book, error) { return lookUp(books, rule.ParseBook, s) }

// ParseAction reads an action's name, ours or the circular's.
func ParseAction(s string) (rule.Action, error) { return lookUp(actions, rule.ParseAction, s) }
