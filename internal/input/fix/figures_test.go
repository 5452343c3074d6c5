package fix

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
)

var cents = config.FIX{Multiplier: 100, PriceScale: 100}

// lastFigures writes the figures of a log's last event, or its error. Every event before it is accepted, but those on the rejected lines.
func lastFigures(t *testing.T, text string, need input.Figures, rejected ...int) string {
	log := read(t, text)
	for i := range log.Len() - 1 {
		if !slices.Contains(rejected, log.Row(i).Line) {
			log.Accept(i)
		}
	}
	row := log.Row(log.Len() - 1)
	if err := log.ReadFigures(log.Len()-1, &row, need, cents); err != nil {
		return err.Error()
	} else if row.Reduction {
		return "reduction"
	}
	return strings.ReplaceAll(fmt.Sprint(row.Size.Quantity, row.Size.Value), fmt.Sprint(uint64(rule.NotStated)), "-")
}

func TestFigures(t *testing.T) {
	const legs = "|555=2|600=X|623=1|600=X|623=2"
	order, spread := sent("D", 1, "11=a|1=acct|55=X|54=1|38=10|40=2|44=1.50|60=x"), sent("AB", 1, "11=a|38=5|44=-0.40|231=10"+legs)
	for text, want := range map[string]string{
		order:  "10 150000",
		spread: "15 2000",
		sent("s", 1, "552=2|11=a|38=4|11=b|38=4|44=.07"):                                        "4 2800",
		sent("D", 1, "38=10|40=1|44=0"):                                                         "10 -",
		sent("D", 1, "44=1"):                                                                    "- -",
		sent("D", 1, "38=0|44=1"):                                                               "0 0",
		sent("D", 1, "38=010|44=01|231=0"):                                                      "10 100000",
		sent("D", 1, "38=1|44=1.005|231=1"):                                                     "1 101",
		sent("D", 1, "38=1|44=1.00499999999999999999|231=1"):                                    "1 100",
		sent("D", 1, "38=1|44="+strings.Repeat("9", 30)):                                        "1 9223372036854775807",
		fill(1, "32=4|31=1.25"):                                                                 "- 50000",
		fill(1, "32=4"):                                                                         "- -",
		spread + fill(2, "11=a|442=3|32=5|31=-0.40"):                                            "- 2000",
		spread + fill(2, "11=a|442=2|32=10|31=0.60|231=100"):                                    "- 60000",
		spread + sent("AC", 2, "11=b|41=a|38=6|44=-0.40"):                                       "18 2400",
		spread + sent("AC", 2, "11=b|41=a|38=4|44=-0.4"+legs):                                   "reduction",
		spread + sent("AC", 2, "11=b|41=a|38=4|44=-0.4|555=2|600=X|623=1|600=X|623=3"):          "16 1600",
		order + sent("G", 2, "11=b|41=a|54=1|55=X|38=9|44=1.5|59=0|60=y"):                       "reduction",
		order + sent("G", 2, "11=b|41=a|38=10|44=1.5"):                                          "10 150000",
		order + sent("G", 2, "11=b|41=a|38=9|44=1.51"):                                          "9 135900",
		order + sent("G", 2, "11=b|41=a|38=9"):                                                  "reduction",
		order + sent("G", 2, "11=b|41=a|38=9|44=1.5|59=1"):                                      "9 135000",
		order + sent("G", 2, "11=b|41=a|38=9|44=1.5|1=other"):                                   "9 135000",
		order + sent("G", 2, "11=b|41=unknown|38=9|44=1.5"):                                     "9 135000",
		order + sent("G", 2, "11=b|41=a|38=20|44=2") + sent("G", 3, "11=c|41=b|38=15|44=2"):     "reduction",
		order + sent("G", 2, "11=b|41=a|38=20|44=1.5") + sent("G", 3, "11=c|41=a|38=15|44=1.5"): "reduction",

		sent("E", 1, "66=l|11=a|67=1|38=1|44=9|11=b|67=2|38=2|44=1"):                             "2 20000",
		sent("E", 1, "66=l|11=a|38=1|44=9|11=b|38=2"):                                            "2 -",
		sent("E", 1, "66=l|38=3|44=1|11=a"):                                                      "3 30000",
		sent("E", 1, "66=l|11=a|38=1|11=b|38=2|44=1") + sent("G", 2, "11=c|41=b|66=l|38=1|44=1"): "reduction",

		order + sent("G", 2, "11=b|41=a|38=2") + sent("G", 3, "11=c|41=a|38=9"):             "9 135000",
		order + sent("G", 2, "11=b|41=a|38=9") + sent("G", 3, "11=c|41=b|38=8|1=acct"):      "reduction",
		order + sent("G", 2, "11=b|41=a|44=2") + sent("G", 3, "11=c|41=b|38=20|44="):        "20 400000",
		order + sent("G", 2, "11=b|41=a|38=9|40=1"):                                         "9 -",
		sent("s", 1, "552=2|11=a|38=4|11=b|38=50|44=1"):                                     "50 500000",
		sent("AB", 1, "38=10|600=X|687=10|600=Y|687=30|600=Z"):                              "50 -",
		sent("AB", 1, "38=10|602=X|623=2|687=20|602=Y|623=1"):                               "30 -",
		sent("AB", 1, "11=a|38=10|600=X|687=10|600=Y|687=30") + sent("AC", 2, "41=a|38=20"): "80 -",
	} {
		if got := lastFigures(t, text, input.Quantity|input.Value); got != want {
			t.Errorf("%sgot %q, want %q", text, got, want)
		}
	}
}

func TestWhatWasRejectedChangesNoOrder(t *testing.T) {
	text := sent("D", 1, "11=a|38=100|44=1") + sent("G", 2, "11=b|41=a|38=500|44=2")
	for _, c := range []struct {
		rejected       int
		quantity, want string
	}{{2, "499", "499 4990000"}, {2, "99", "reduction"}, {1, "99", "99 1980000"}} {
		if got := lastFigures(t, text+sent("G", 3, "11=c|41=b|38="+c.quantity), input.Value, c.rejected); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestABadFigureIsAnErrorOnlyIfItIsNeeded(t *testing.T) {
	for text, want := range map[string]string{
		sent("D", 1, "38=1|44=XXX"):       `Price (44) is "XXX"`,
		sent("D", 1, "38=-1|44=1"):        `OrderQty (38) is "-1"`,
		fill(1, "32=1|31=1|231=1e999999"): "ContractMultiplier (231)",
		fill(1, "32=1|31=100000000.0001"): "value is above 1000000000000",
	} {
		if got := lastFigures(t, text, input.Value); !strings.Contains(got, want) {
			t.Errorf("%sgot %q, want %q", text, got, want)
		}
		if got := lastFigures(t, text, 0); !strings.HasSuffix(got, " -") {
			t.Errorf("%swhere it is not needed: %q", text, got)
		}
	}
}
