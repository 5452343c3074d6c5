package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/launch"
)

// What monitoring costs: rounds of one second, with and without a scrape and one
// refresh of the console's front page in that second.
const (
	watchedGate   = "gate at 1,000,000 orders a second, over whole seconds, from the intended send"
	watchedDaemon = "throughput over whole seconds, 1,000 units"
)

var watchedPaths = []string{"/metrics", "/api/v1/status", "/api/v1/units?state=held&limit=10", "/api/v1/programs?limit=25"}

func (s *suite) console() error {
	mwrpweb, err := launch.Find("mwrpweb")
	if err != nil {
		s.note("the cost of monitoring is skipped: %v", err)
		return nil
	}
	r, err := s.newRig(setup{units: gateUnits, maxWait: time.Minute})
	if err != nil {
		return err
	}
	p := newPacer(gateUnits, s.size(1_000_000))
	p.tight(r.contender().check, 200_000)
	err = s.watched(mwrpweb, r, func(name string) error {
		p.paced(r.contender().check, len(p.costs), time.Microsecond)
		s.addLatencies(watchedGate, name, p.latencies)
		return nil
	})
	err = errors.Join(err, r.close())
	if err != nil {
		return err
	}
	st, err := s.newStream(setup{units: gateUnits, noJournal: true})
	if err != nil {
		return err
	}
	st.resume()
	err = s.watched(mwrpweb, st.rig, func(name string) (err error) {
		before, start := st.sent, ticks()
		for err == nil && nanos(ticks()-start) < float64(s.size(1e9)) {
			err = st.flow.send(st.rig, 100_000)
		}
		s.add(watchedDaemon, name, perSecond, float64(st.sent-before)*1e3/nanos(ticks()-start))
		return err
	})
	return errors.Join(err, st.close())
}

// watched starts mwrpweb on the rig, and has rounds with and without its clients take turns.
func (s *suite) watched(mwrpweb string, r *rig, round func(name string) error) error {
	accounts := filepath.Join(filepath.Dir(r.StateDir), "accounts.json")
	token, err := exec.Command(mwrpweb, "account", "add", "bench", "--role", "viewer", "--accounts", accounts).Output()
	if err != nil {
		return err
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	server := exec.Command(mwrpweb, "--run-dir", r.RunDir, "--accounts", accounts, "--listen", free.Addr().String())
	if err := errors.Join(free.Close(), onUnpinnedThread(server.Start)); err != nil {
		return err
	}
	s.adopt(server.Process)
	defer func() { _, _ = server.Process.Kill(), server.Wait() }()
	look := func() error { return getAll("http://"+free.Addr().String(), strings.TrimSpace(string(token))) }
	for tries := 0; look() != nil && tries < 100; tries++ {
		time.Sleep(50 * time.Millisecond)
	}
	for range max(s.rounds/3, 1) {
		if err := round("with nobody looking"); err != nil {
			return err
		}
		looked := make(chan error)
		go func() {
			time.Sleep(time.Duration(s.size(300)) * time.Millisecond)
			looked <- look()
		}()
		if err := errors.Join(round("with a scrape and an open console"), <-looked); err != nil {
			return err
		}
	}
	return nil
}

func getAll(base, token string) error {
	for _, path := range watchedPaths {
		req, err := http.NewRequest(http.MethodGet, base+path, nil)
		if err != nil {
			return err
		}
		req.Header.Set("Authorization", "Bearer "+token)
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			return err
		}
		_, err = io.Copy(io.Discard, resp.Body)
		err = errors.Join(err, resp.Body.Close())
		if err != nil || resp.StatusCode != http.StatusOK {
			return errors.Join(err, fmt.Errorf("%s answered %s", path, resp.Status))
		}
	}
	return nil
}
