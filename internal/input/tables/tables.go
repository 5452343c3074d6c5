// Package tables reads, checks and writes the units and limits tables.
package tables

import (
	"errors"
	"fmt"
	"io"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

const (
	maxTableBytes = 64 << 20
	maxErrors     = 50 // reported for one table
)

// Load reads the units and limits tables. A path may be "" for no table, or
// "-" for standard input. The error lists every fault of the first bad table,
// one on each line. warn may be nil.
func Load(policy rule.Policy, unitsPath, limitsPath string, warn func(string)) (rule.Settings, error) {
	if unitsPath == "-" && limitsPath == "-" {
		return rule.Settings{}, errors.New("the units and the limits cannot both come from standard input")
	}
	settings := rule.Settings{Policy: policy}
	err := withFile(unitsPath, func(src *sheet.Source) (err error) {
		settings.Units, err = readUnits(&policy, src, warn)
		return err
	})
	if err == nil {
		err = withFile(limitsPath, func(src *sheet.Source) error {
			limits, err := readLimits(&policy, settings.Units, unitsPath != "", src, warn)
			settings.Limits = limits.Rows
			return err
		})
	}
	if err != nil {
		return rule.Settings{}, err
	}
	return settings, nil
}

// Limits is the content of a limits table.
type Limits struct {
	Rows []rule.LimitRow
	// Targets holds every name that has a row, even one that sets nothing, as an export's default does.
	Targets map[string]bool
	// Grid says that the file is the circular's grid, which has a place only for the rows that InGrid accepts, and none for warn.
	Grid bool
}

// ReadLimits reads from r a limits table that messages call name, and checks it
// against units. If listed is set, a target that units do not name is an error;
// otherwise it is a lone unit on ISE.
func ReadLimits(policy rule.Policy, units []rule.UnitRow, listed bool, name string, r io.Reader, warn func(string)) (Limits, error) {
	src, err := sheet.NewSource(name, r)
	if err != nil {
		return Limits{}, err
	}
	return readLimits(&policy, units, listed, src, warn)
}

func withFile(path string, read func(*sheet.Source) error) error {
	if path == "" {
		return nil
	}
	src, err := sheet.Open(path, nil)
	if err != nil {
		return err
	}
	return errors.Join(read(src), src.Close())
}

// eachRow calls read for every row, and gathers the faults of them all. It refuses an ignored column
// that one of the suspicions bears out, and otherwise names the ignored columns in a warning. finish, if not nil, follows the last row.
func eachRow(src *sheet.Source, layout *sheet.Layout, warn func(string), suspicions []suspicion, read, finish func(*sheet.Table) error) error {
	t, err := src.Table(layout, warn)
	if err != nil {
		return err
	}
	defer func() { _ = t.Close() }()
	var faults []error
	extras := newReview(suspicions)
	for len(faults) < maxErrors {
		switch err := t.Next(); {
		case errors.Is(err, io.EOF):
			if len(extras.refused) == 0 {
				t.WarnOfIgnored()
			}
			if finish != nil {
				faults = append(faults, finish(t))
			}
			return errors.Join(faults...)
		case errors.As(err, new(sheet.RowError)):
			faults = append(faults, err)
		case err != nil:
			return errors.Join(append(faults, err)...)
		default:
			for _, fault := range flatten(errors.Join(extras.check(t, t.Extras()), read(t))) {
				faults = append(faults, t.Errorf("%w", fault))
			}
		}
	}
	return errors.Join(append(faults, t.Errorf("stopped here, after %d errors", len(faults)))...)
}

// flatten undoes errors.Join.
func flatten(err error) []error {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		if err == nil {
			return nil
		}
		return []error{err}
	}
	var all []error
	for _, e := range joined.Unwrap() {
		all = append(all, flatten(e)...)
	}
	return all
}

// readName reads a column of names. Unless the column is required, a cell
// that is empty or says N/A gives "".
func readName(t *sheet.Table, layout *sheet.Layout, column int) (string, error) {
	c := layout.Columns[column]
	name, err := t.Name(column)
	if err == nil {
		if c.Need != sheet.Required && (name == "" || sheet.NotApplicable(name)) {
			return "", nil
		}
		err = rule.CheckName(name)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", c.Name, err)
	}
	return name, nil
}
