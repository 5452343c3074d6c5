// This program drives the Go client for the conformance suite.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/mwrp/mwrp/engine"
)

var (
	gate  *engine.Gate
	taken []engine.Delete
)

func main() {
	for in := bufio.NewScanner(os.Stdin); in.Scan(); {
		line, text, _ := strings.Cut(in.Text(), "\t")
		words := strings.Fields(line)
		var n [8]int64
		for i, word := range words[1:] {
			n[i], _ = strconv.ParseInt(word, 10, 64)
		}
		var answers strings.Builder
		for i := range n[0] {
			fmt.Fprint(&answers, call(words[0], n[1]+i, n[2], n[3:], text), "\t")
		}
		fmt.Println(answers.String())
	}
}

func call(verb string, number, at int64, n []int64, text string) any {
	seq, unit, contra := uint64(number), engine.Unit(n[0]), engine.Unit(n[1])
	switch verb {
	case "open":
		var err error
		gate, err = engine.Open(os.Args[1], engine.Options{Name: text, MaxWait: time.Duration(n[0]), NewSequence: n[1] != 0})
		taken = nil
		return outcome(err)
	case "close":
		return outcome(gate.Close())
	case "lookup", "try-lookup":
		lookup := gate.Lookup
		if verb == "try-lookup" {
			lookup = gate.TryLookup
		}
		unit, err := lookup(text)
		if err != nil {
			return outcome(err)
		}
		return unit
	case "name":
		return gate.Name(unit)
	case "order":
		return gate.Order(unit, engine.Book(n[1]), at, seq)
	case "cross":
		return gate.Cross(unit, contra, engine.Book(n[2]), at, seq)
	case "fill":
		return gate.Fill(unit, engine.Book(n[1]), uint32(n[2]), at, seq)
	case "cross-fill":
		return gate.CrossFill(unit, contra, engine.Book(n[2]), uint32(n[3]), at, seq)
	case "order-sized":
		return gate.OrderSized(unit, engine.Book(n[1]), uint64(n[2]), uint64(n[3]), at, seq)
	case "cross-sized":
		return gate.CrossSized(unit, contra, engine.Book(n[2]), uint64(n[3]), uint64(n[4]), at, seq)
	case "modify":
		return gate.Modify(unit, uint64(n[1]), uint64(n[2]), at)
	case "reduce":
		return gate.Reduce(unit, at)
	case "fill-valued":
		return gate.FillValued(unit, engine.Book(n[1]), uint32(n[2]), uint64(n[3]), at, seq)
	case "cross-fill-valued":
		return gate.CrossFillValued(unit, contra, engine.Book(n[2]), uint32(n[3]), uint64(n[4]), at, seq)
	case "quote":
		return gate.Quote(unit)
	case "curtail":
		return gate.Curtail(unit, at, seq)
	case "price":
		return gate.CheckPrice(unit, engine.Side(n[1]), n[2], n[3])
	case "next":
		d, ok := gate.NextDelete()
		if !ok {
			return "none"
		}
		taken = append(taken, d)
		return d.Kind.String() + " " + gate.Name(d.Unit)
	case "ack":
		if i := len(taken) - 1 - int(n[0]); i >= 0 {
			gate.Acknowledge(taken[i])
		}
		return "ok"
	case "ack-only":
		if i := len(taken) - 1 - int(n[0]); i >= 0 {
			gate.AcknowledgeOnly(taken[i])
		}
		return "ok"
	case "why":
		return describeStanding(gate.Why(unit), at)
	case "caps":
		quantity, value := gate.Caps(unit, at)
		return fmt.Sprint(int64(quantity), int64(value))
	case "notice":
		notice, ok := gate.NextNotice()
		if !ok {
			return "none"
		}
		return fmt.Sprintf("%v %s %s", notice.Kind, gate.Name(notice.Unit), describe(notice.Cause, at))
	case "kill":
		return outcome(gate.Kill(unit, engine.Action(n[1]), at, seq))
	case "last":
		return gate.LastSeq()
	case "sync":
		return gate.Sync()
	case "check":
		return outcome(gate.Check())
	}
	panic("unknown call " + verb)
}

func describeStanding(s engine.Standing, now int64) string {
	unlisted, quotes := "", "open"
	if s.Unlisted {
		unlisted = "unlisted "
	}
	if s.QuotesRemoved {
		quotes = "removed"
	}
	return fmt.Sprintf("%s%v %s quotes %s %s", unlisted, s.State, describe(s.Cause, now), quotes, describe(s.QuotesCause, now))
}

// describe writes a cause, with its time as an age.
func describe(c engine.Cause, now int64) string {
	age := "-"
	if c.Time != 0 {
		age = fmt.Sprint(now - c.Time)
	}
	return fmt.Sprintf("(%d %v %d %d %d %v %s)", c.Trigger, c.Count, c.Value, c.Limit, c.Period, c.Action, age)
}

func outcome(err error) string {
	switch {
	case err == nil:
		return "ok"
	case errors.Is(err, engine.ErrNoDaemon):
		return "no-daemon: " + err.Error()
	case errors.Is(err, engine.ErrReplaced):
		return "replaced: " + err.Error()
	case errors.Is(err, engine.ErrPending):
		return "pending: " + err.Error()
	}
	return "error: " + err.Error()
}
