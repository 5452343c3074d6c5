// Package enginetest gives a matching engine's tests a daemon of their own.
//
// It is the real daemon, run inside the test's process, so it needs no mwrpd, no network and no
// privileges, and tests may run in parallel. The engine attaches as it does in production, to [Daemon.RunDir].
// So can an engine in another language, from a child process, if it is given the test's time or [Options.HostClock] is set.
//
//	func TestRunawayIsStopped(t *testing.T) {
//		d := enginetest.New(t, enginetest.Options{Limits: []enginetest.Limit{
//			{Target: "BD1", Count: engine.CountOrdersSimple, Limit: 3, Period: time.Second},
//		}})
//		gate, err := engine.Open(d.RunDir(), engine.Options{})
//		if err != nil {
//			t.Fatal(err)
//		}
//		defer gate.Close()
//		unit, err := gate.Lookup("BD1")
//		if err != nil {
//			t.Fatal(err)
//		}
//		var seq uint64
//		order := func(want engine.Verdict) {
//			t.Helper()
//			seq++
//			if got := gate.Order(unit, engine.Simple, d.Now().UnixNano(), seq); got != want {
//				t.Fatalf("order %d is %v, want %v", seq, got, want)
//			}
//		}
//
//		for range 3 {
//			order(engine.Accepted)
//		}
//		d.Advance(time.Second) // those three leave the period
//		for range 4 {
//			order(engine.Accepted) // the last of these is the breach
//		}
//		order(engine.Limit)
//		d.Enable("BD1")
//		order(engine.Accepted)
//	}
//
// The test's clock stands still until [Daemon.Advance] moves it, and the engine must stamp its
// events with [Daemon.Now]. For an engine that reads the host's clock, set [Options.HostClock].
//
// A call that acts on the daemon, or asks it something, first has it judge all that the engines
// have sent, and returns once every gate can see the effect. So a test needs no sleep.
// A mistake, such as an unknown name or a bad limit, ends the test at the caller's line with [testing.TB.Fatal].
package enginetest
