package config

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/generated"
)

func TestTheManualIsFresh(t *testing.T) {
	var keys []string
	meanings, defaults := map[string]string{}, map[string][]string{}
	c := Default()
	d := document{describe: func(key string, dst any, meaning string) {
		if strings.TrimSpace(meaning) == "" {
			t.Errorf("%s has no meaning: give it one where it is set", key)
		}
		shown := "unset"
		if value := written(&c, dst); value != "" {
			if got, err := parse("in", []byte(key+" = "+value)); err != nil || !reflect.DeepEqual(got, Default()) {
				t.Errorf("%s = %s does not state the default: %v", key, value, err)
			}
			shown = generated.Code(value)
		}
		key = ofAMarket.ReplaceAllString(ofACount.ReplaceAllString(key, "$1.COUNT"), "$1.MARKET")
		if !slices.Contains(keys, key) {
			keys, meanings[key] = append(keys, key), meaning
		}
		if !slices.Contains(defaults[key], shown) {
			defaults[key] = append(defaults[key], shown)
		}
	}}
	d.read(&c)

	// As in a file, the keys of no table come first.
	tableOf := func(key string) string { return key[:strings.Index(key, ".")+1] }
	slices.SortStableFunc(keys, func(a, b string) int { return strings.Compare(tableOf(a), tableOf(b)) })
	table := generated.Header("key", "default", "meaning")
	for _, key := range keys {
		table += generated.Row(generated.Code(key), strings.Join(defaults[key], ", "), meanings[key])
	}
	generated.Check(t, "docs/system/configuration.md", "keys", table)
}

// Keys that differ only in their count, or their market, share a row.
var ofACount, ofAMarket = regexp.MustCompile(`^(defaults|highest)\.[^.]+`), regexp.MustCompile(`^(markets)\.[^.]+`)

// written returns the value that dst points to as a file would give it, or "" if it is unset.
func written(c *Config, dst any) string {
	value := reflect.ValueOf(dst).Elem()
	switch dst { // the type of these does not tell their form
	case &c.Policy.CountOrdersFrom:
		return time.Time{}.Add(c.Policy.CountOrdersFrom).Format(`"15:04"`)
	case &c.Capacity.PoolBytes, &c.Journal.SegmentBytes, &c.Journal.MaxBytes:
		return strconv.Quote(showSize(value.Int()))
	case &c.FIX.OnBehalfOf:
		return `"comp-id"`
	}
	switch v := value.Interface().(type) {
	case bool:
		return fmt.Sprint(v)
	case rule.Action, rule.Modify, rule.Unlisted:
		return fmt.Sprintf("%q", v)
	}
	if value.IsZero() {
		return ""
	}
	switch v := value.Interface().(type) {
	case string:
		return strconv.Quote(v)
	case time.Duration:
		return strconv.Quote(showDuration(v))
	}
	text := fmt.Sprint(value)
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return strings.ReplaceAll(cli.Number(n), ",", "_")
	}
	return text
}
