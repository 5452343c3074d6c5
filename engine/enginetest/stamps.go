package enginetest

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/regions"
)

// This file catches an engine that does not stamp with the test's clock. A stamp that is ahead takes the daemon's
// present with it, and one that is behind may count for nothing. Either way a test could pass for the wrong reason.

// checkStamps looks at the events that have been judged since it last did. It reads them in the
// engines' rings, because the daemon keeps only the times that it has corrected.
func (d *Daemon) checkStamps() error {
	if d.clock.host {
		return nil
	}
	region, table, err := regions.OpenTable(d.RunDir(), false)
	if err != nil {
		return err
	}
	defer region.Close()
	for k := range table.Seats {
		if table.Seats[k].Used() {
			err = errors.Join(err, d.checkSeat(table, k))
		}
	}
	return err
}

func (d *Daemon) checkSeat(table *layout.Table, k int) error {
	region, seat, err := regions.OpenSeat(d.RunDir(), k, table, false)
	if err != nil {
		return err
	}
	defer region.Close()
	end := atomic.LoadUint64(&table.Seats[k].Cursor)
	start := max(d.checked[k], end-min(end, seat.Ring.Size())) // earlier slots have been overwritten
	d.checked[k] = end
	var slot [1]rule.Event
	for at := start; at < end; at++ {
		if seat.ReadEvents(at, slot[:]) == 0 || slot[0].Count == layout.CountJoin || d.clock.shown[slot[0].Time] {
			continue
		}
		return fmt.Errorf("engine %q stamped its event %d with %s, which the test's clock has never shown; it is at %s. "+
			"Stamp with Daemon.Now().UnixNano(), or set Options.HostClock for an engine that uses time.Now",
			table.Seats[k].Name.String(), slot[0].Seq, time.Unix(0, slot[0].Time).In(d.clock.zone).Format(time.RFC3339Nano), d.Now().Format(time.RFC3339Nano))
	}
	return nil
}
