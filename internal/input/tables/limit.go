package tables

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// ParseLimit reads and checks a limit from a command line or a form. action
// and warn may be empty. The count is as it was named: whether the target's
// market has it is for the caller to check.
func ParseLimit(policy rule.Policy, count, limit, seconds, action, warn string) (rule.Count, rule.Limit, error) {
	return LimitText{count, limit, seconds, action, warn}.Parse(&policy, sheet.DecimalPoint)
}

// LimitText is a limit as somebody wrote it.
type LimitText struct{ Count, Limit, Seconds, Action, Warn string }

// Parse is ParseLimit for cells of a table, whose numbers may be of another locale.
func (text LimitText) Parse(policy *rule.Policy, numbers sheet.Numbers) (rule.Count, rule.Limit, error) {
	count, countErr := lookUp(counts, rule.ParseCount, text.Count)
	if countErr == nil && count == contractsStock {
		countErr = fmt.Errorf("there is no count %s: executions of orders with a stock leg count nowhere; write N/A as its limit", sheet.Quote(text.Count))
	}
	limit, limitErr := numbers.Int(text.Limit, 0, rule.MaxLimit)
	period, periodErr := parsePeriod(numbers, text.Seconds)
	warn, warnErr := parseWarn(numbers, text.Warn)
	action, actionErr := count.DefaultAction(), error(nil)
	if strings.TrimSpace(text.Action) != "" {
		action, actionErr = ParseAction(text.Action)
	}
	l := rule.Limit{Limit: uint64(limit), Period: period, Action: action, Warn: uint8(warn)}
	err := errors.Join(countErr, about("limit", limitErr), about("seconds", periodErr), actionErr, about("warn", warnErr))
	if err == nil {
		err = policy.CheckLimit(count, l)
	}
	if err != nil {
		return 0, rule.Limit{}, err
	}
	return count, l, nil
}

func parsePeriod(numbers sheet.Numbers, s string) (rule.Period, error) {
	switch sheet.Key(s) {
	case "day", "daily", "tradingday", "allday", "1day", "1d":
		return rule.Day, nil
	}
	return numbers.Period(s)
}

func parseWarn(numbers sheet.Numbers, s string) (int64, error) {
	s = strings.TrimSpace(s)
	if s == "" || sheet.NotApplicable(s) {
		return 0, nil
	}
	return numbers.Int(strings.TrimSuffix(s, "%"), 1, 99)
}

// about puts a column's name before an error that begins with its value.
func about(column string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %w", column, err)
}
