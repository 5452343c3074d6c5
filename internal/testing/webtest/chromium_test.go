package webtest

import (
	"context"
	"os"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// chromium is the package's one browser, for starting it costs more than most tests do.
var chromium struct {
	once sync.Once
	ctx  context.Context
	err  error
	stop func() // nil if no test has needed it
}

func TestMain(m *testing.M) {
	m.Run()
	if chromium.stop != nil {
		chromium.stop()
	}
}

// newTab opens a tab in a window of its own, so that it is in front whatever other tests do.
// Tabs share nothing of the console's, which keeps its token for one tab only.
func newTab(t *testing.T) (context.Context, context.CancelFunc) {
	path := testenv.Need(t, "chromium", "chromium-browser", "google-chrome")
	chromium.once.Do(func() {
		options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(path), chromedp.WindowSize(1400, 1000), chromedp.Flag("no-sandbox", os.Geteuid() == 0)}
		for _, flag := range []string{
			"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync",
			"disable-background-timer-throttling", "disable-backgrounding-occluded-windows", "disable-renderer-backgrounding",
		} {
			options = append(options, chromedp.Flag(flag, true))
		}
		allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
		ctx, quit := chromedp.NewContext(allocator)
		chromium.ctx, chromium.stop = ctx, func() { quit(); release() }
		chromium.err = chromedp.Do(ctx)
	})
	testenv.Must(t, chromium.err)
	return chromedp.NewContext(chromium.ctx)
}
