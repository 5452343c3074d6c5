package history

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// The state is played without the notify triggers, so this also shows that a kill after them keeps its ID.
func TestExplainAmongNotifyTriggersIsTheSameWithAnIndexOrWithout(t *testing.T) {
	const n = 1200
	d := storetest.Start(t, config.Default().Journal)
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "B1", Limit: rule.Limit{Period: rule.Second, Action: rule.Notify}})
	for range n {
		d.Now = d.Now.Add(time.Second)
		d.Orders("B1", 1)
	}
	d.Do(rule.Command{Op: rule.OpKill, Target: "A1", Limit: rule.Limit{Action: rule.Block}})
	d.Close()
	check(os.RemoveAll(filepath.Join(string(d.Dir), "checkpoints")))
	must(store.NewDiskSaver(d.Dir, -1).Save(t.Context(), 0))
	explainAll := func() string {
		first, last, kill := must(Explain(d.Dir, "", 1)), must(Explain(d.Dir, "B1", 0)), must(Explain(d.Dir, "A1", 0))
		if first.Later != n-1 || len(first.Since) != maxSince || first.LimitSet.Seq != 2 || last.Trigger.ID != n || kill.Trigger.ID != n+1 || !kill.Units[0].Held {
			t.Errorf("%+v\n%+v\n%+v", first, last, kill)
		}
		return string(must(json.Marshal([]any{first, last, kill})))
	}
	indexed := explainAll()
	check(os.Rename(d.Dir.Index(), d.Dir.Index()+".away"))
	if explainAll() != indexed {
		t.Error("the index changes an explanation")
	}
}
