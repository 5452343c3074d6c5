package relay

import (
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func TestTheFeederReadsPastALostRecordAndRaisesAnAlarm(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Do(rule.Command{Op: rule.OpReset, Target: "DESK"})
	d.Do(rule.Command{Op: rule.OpReset, Target: "B1"})
	d.Close()
	d.LoseLine(2)
	r := &relay{state: d.Dir}
	lines, err := r.followLog(1)
	if err != nil {
		t.Fatal(err)
	}
	defer lines.Close()
	saved := savedProgress{Cleared: map[string]int64{}}
	if _, err := saved.follow(lines); err != nil || saved.Record != 3 || saved.Cleared["b1"] == 0 {
		t.Errorf("%+v, %v", saved, err)
	}
	if alarm := r.alarms.pending[alarmGap]; alarm == nil || !strings.Contains(alarm.Detail, "audit record 2 is missing") {
		t.Errorf("the alarm is %+v", alarm)
	}
}
