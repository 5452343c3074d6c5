package traffic

import (
	"fmt"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
	"github.com/mwrp/mwrp/internal/cli"
)

// A NoticeKind says what a Notice is about.
type NoticeKind string

// The kinds. The first four come with every unit's totals.
const (
	Started    NoticeKind = "started"
	Report     NoticeKind = "report"
	Calmed     NoticeKind = "calmed"
	Ended      NoticeKind = "ended"
	RanAway    NoticeKind = "ran-away"
	Rejecting  NoticeKind = "rejecting"
	Accepting  NoticeKind = "accepting"
	Deleted    NoticeKind = "deleted"
	DaemonDown NoticeKind = "daemon-down"
	DaemonUp   NoticeKind = "daemon-up"
	Reopened   NoticeKind = "reopened"
)

// A Notice is something that happened in the market.
type Notice struct {
	Event NoticeKind `json:"event"`
	Time  time.Time  `json:"time"`
	Unit  string     `json:"unit,omitempty"`

	Rate         float64 `json:"rate,omitempty"`          // of a runaway
	Quotes       bool    `json:"quotes,omitempty"`        // it is quotes, not orders, that are rejected or accepted
	Reason       string  `json:"reason,omitempty"`        // a verdict, or why the daemon is down
	LastAccepted uint64  `json:"last_accepted,omitempty"` // the sequence number of the unit's last order before a rejection
	Kind         string  `json:"kind,omitempty"`          // of a delete request
	Cancelled    int     `json:"cancelled,omitempty"`
	Resting      Resting `json:"resting,omitzero"` // what a delete has left

	Units map[string]Totals `json:"units,omitempty"`
}

// Resting is what a unit has on the books. Each side of a quote is one.
type Resting struct {
	Day    int `json:"day"`
	GTC    int `json:"gtc"`
	Quotes int `json:"quotes"`
}

// Totals are a unit's figures since the start.
type Totals struct {
	Accepted       uint64  `json:"accepted"`
	Rejected       uint64  `json:"rejected"`
	QuotesAccepted uint64  `json:"quotes_accepted"`
	QuotesRejected uint64  `json:"quotes_rejected"`
	Contracts      uint64  `json:"contracts"`
	Curtailments   uint64  `json:"curtailments"`
	Resting        Resting `json:"resting"`
}

func (m *Market) notify(n Notice) {
	n.Time = time.Now()
	m.tell(n)
}

func (m *Market) report(e NoticeKind) { m.notify(Notice{Event: e, Units: m.totals()}) }

func (m *Market) tellDelete(u *match.Unit, kind engine.DeleteKind, cancelled int) {
	m.notify(Notice{Event: Deleted, Unit: u.Name, Kind: kind.String(), Cancelled: cancelled, Resting: restingOf(u)})
}

func (m *Market) totals() map[string]Totals {
	all := map[string]Totals{}
	for _, mb := range m.members {
		all[mb.Name] = Totals{
			Accepted: mb.orders.accepted, Rejected: mb.orders.rejected, QuotesAccepted: mb.quotes.accepted, QuotesRejected: mb.quotes.rejected,
			Contracts: mb.Contracts, Curtailments: mb.Curtailments, Resting: restingOf(mb.Unit),
		}
	}
	return all
}

func restingOf(u *match.Unit) (r Resting) {
	r.Day, r.GTC, r.Quotes = u.Resting()
	return r
}

// Sum adds up the orders, quotes and contracts of every unit but the one named.
func (n Notice) Sum(except string) (sum Totals) {
	for name, t := range n.Units {
		if name != except {
			sum.Accepted, sum.Rejected = sum.Accepted+t.Accepted, sum.Rejected+t.Rejected
			sum.QuotesAccepted, sum.QuotesRejected = sum.QuotesAccepted+t.QuotesAccepted, sum.QuotesRejected+t.QuotesRejected
			sum.Contracts += t.Contracts
		}
	}
	return sum
}

// String says it in one line.
func (n Notice) String() string {
	what := "orders"
	if n.Quotes {
		what = "quotes"
	}
	switch n.Event {
	case Started:
		return cli.Plural(len(n.Units), "unit") + " logged on"
	case RanAway:
		return fmt.Sprintf("%s runs away, at %s a second", n.Unit, cli.Plural(int64(n.Rate), "message"))
	case Calmed:
		return n.Unit + " is back to its usual rate"
	case Rejecting:
		return fmt.Sprintf("%s: %s are rejected: %s", n.Unit, what, n.Reason)
	case Accepting:
		return fmt.Sprintf("%s: %s are accepted again", n.Unit, what)
	case Deleted:
		return fmt.Sprintf("%s: delete %s: %s cancelled; still resting: %s Day, %s GTC, %s", n.Unit, n.Kind,
			cli.Number(n.Cancelled), cli.Number(n.Resting.Day), cli.Number(n.Resting.GTC), cli.Plural(n.Resting.Quotes, "quote side"))
	case DaemonDown:
		return n.Reason
	case DaemonUp:
		return "the daemon is back"
	case Reopened:
		return "the daemon has new regions: the gate is open again"
	}
	sum := n.Sum("")
	return fmt.Sprintf("%s accepted, %s rejected; %s accepted, %s rejected; %s traded", cli.Plural(sum.Accepted, "order"), cli.Number(sum.Rejected),
		cli.Plural(sum.QuotesAccepted, "quote"), cli.Number(sum.QuotesRejected), cli.Plural(sum.Contracts/2, "contract"))
}
