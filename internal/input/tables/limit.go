package tables

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// ParseLimit reads and checks a limit from a command line or a form. action and warn
// may be empty, and a cap's seconds must be. The limit "none" gives the zero Limit,
// which takes away one that has no default.
//
// The count is as it was named. Whether the target's market has it, and the
// highest limit under the name that it has there, are for the rule to check.
func ParseLimit(policy rule.Policy, count, limit, seconds, action, warn string) (rule.Count, rule.Limit, error) {
	return LimitText{count, limit, seconds, action, warn}.Parse(&policy, sheet.DecimalPoint)
}

// LimitText is a limit as somebody wrote it.
type LimitText struct{ Count, Limit, Seconds, Action, Warn string }

// ParseCount reads a count's name, ours or the circular's.
func ParseCount(s string) (rule.Count, error) {
	count, err := lookUp(counts, rule.ParseCount, s)
	if err == nil && count == contractsStock {
		return 0, fmt.Errorf("there is no count %s: executions of orders with a stock leg count nowhere; write N/A as its limit", sheet.Quote(s))
	}
	return count, err
}

// Parse is ParseLimit for cells of a table, whose numbers may be of another locale.
func (text LimitText) Parse(policy *rule.Policy, numbers sheet.Numbers) (rule.Count, rule.Limit, error) {
	count, err := ParseCount(text.Count)
	var l rule.Limit
	switch {
	case text.none():
	case err != nil && isBlank(text.Seconds): // it may be a cap, so the missing period is no second fault
	case count.IsCap():
		l, err = text.parseCap(count, numbers)
	default:
		var restErr error
		l, restErr = text.parseSum(count, numbers)
		err = errors.Join(err, restErr)
	}
	if err == nil {
		anyMarket := *policy
		anyMarket.Highest = rule.Highest{}
		err = anyMarket.CheckChange(count, l)
	}
	if err != nil {
		return 0, rule.Limit{}, err
	}
	return count, l, nil
}

// none reports whether the text says that there is no limit.
func (text LimitText) none() bool {
	return sheet.NotApplicable(text.Limit) || sheet.Key(text.Limit) == "na"
}

func isBlank(s string) bool { return strings.TrimSpace(s) == "" || sheet.NotApplicable(s) }

func (text LimitText) parseSum(count rule.Count, numbers sheet.Numbers) (rule.Limit, error) {
	limit, limitErr := numbers.Int(text.Limit, 0, rule.MaxLimit)
	period, periodErr := parsePeriod(numbers, text.Seconds)
	warn, warnErr := parseWarn(numbers, text.Warn)
	action, actionErr := count.DefaultAction(), error(nil)
	if strings.TrimSpace(text.Action) != "" {
		action, actionErr = ParseAction(text.Action)
	}
	l := rule.Limit{Limit: uint64(limit), Period: period, Action: action, Warn: uint8(warn)}
	return l, errors.Join(about("limit", limitErr), about("seconds", periodErr), actionErr, about("warn", warnErr))
}

func (text LimitText) parseCap(count rule.Count, numbers sheet.Numbers) (rule.Limit, error) {
	limit, limitErr := numbers.Int(text.Limit, 0, rule.MaxLimit)
	action, actionErr := rule.Reject, error(nil)
	if !isBlank(text.Action) {
		action, actionErr = ParseAction(text.Action)
	}
	unwanted := func(column, value, what string) error {
		if isBlank(value) || sheet.Key(value) == "na" {
			return nil
		}
		return fmt.Errorf("%s is %s, but %s is a cap on a single order: expected no %s", column, sheet.Quote(value), count, what)
	}
	return rule.Limit{Limit: uint64(limit), Action: action},
		errors.Join(about("limit", limitErr), unwanted("seconds", text.Seconds, "period"), actionErr, unwanted("warn", text.Warn, "warning level"))
}

// wholeDay has the ways to write day. 1.000 days is not among them, since it may be a thousand.
var wholeDay = regexp.MustCompile(`^(?:daily|(?:trading|all)?day|0*1(?:[.,]00?)?(?:d|days?))$`)

func parsePeriod(numbers sheet.Numbers, s string) (rule.Period, error) {
	if wholeDay.MatchString(sheet.Key(s)) {
		return rule.Day, nil
	}
	return numbers.Period(s)
}

func parseWarn(numbers sheet.Numbers, s string) (int64, error) {
	if isBlank(s) {
		return 0, nil
	}
	return numbers.Int(strings.TrimSuffix(strings.TrimSpace(s), "%"), 1, 99)
}

// about puts a column's name before an error that begins with its value.
func about(column string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %w", column, err)
}
