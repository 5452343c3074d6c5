package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/quickfix/datadictionary"

	"github.com/mwrp/mwrp/examples/fix/internal/stage"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// TestMain lets the test binary stand in for fixexchange, so that nothing more is linked and -race covers it.
func TestMain(m *testing.M) {
	const marker = "MWRP_TEST_IS_FIXEXCHANGE"
	if os.Getenv(marker) != "" {
		writePatience = time.Hour // so that a member that stalls stays stalled
		main()
		return
	}
	if err := os.Setenv(marker, "1"); err != nil {
		panic(err)
	}
	m.Run()
}

const (
	patient = "max_wait = '1m'\n"
	series  = "55=XYZ-C50|40=2|60=NOW"
	legs    = "555=2|600=XYZ-C50|623=1|624=1|600=XYZ-C55|623=2|624=2"
	spread  = "55=[N/A]|" + legs + "|40=2|60=NOW"
)

// dictionaryPath finds FIX 4.4's data dictionary, which comes with quickfixgo.
var dictionaryPath = sync.OnceValues(func() (string, error) {
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/quickfixgo/quickfix").Output()
	return filepath.Join(strings.TrimSpace(string(dir)), "spec", "FIX44.xml"), err
})

var dictionary = sync.OnceValues(func() (*datadictionary.DataDictionary, error) {
	path, err := dictionaryPath()
	if err != nil {
		return nil, err
	}
	return datadictionary.Parse(path)
})

// validate refuses whatever a strict client would.
func validate(raw string) error {
	fix44, err := dictionary()
	if err != nil {
		return err
	}
	strict := quickfix.ValidatorSettings{CheckFieldsOutOfOrder: true, RejectInvalidMessage: true, CheckUserDefinedFields: true, CheckFieldsHaveValues: true}
	msg := quickfix.NewMessage()
	if err := quickfix.ParseMessageWithDataDictionary(msg, bytes.NewBufferString(raw), fix44, fix44); err != nil {
		return err
	}
	if err := quickfix.NewValidator(strict, fix44, nil).Validate(msg); err != nil {
		return fmt.Errorf("%q is not FIX 4.4: %w", raw, err)
	}
	return nil
}

// A rig is a daemon for one test.
type rig struct {
	*testing.T
	*stage.Stage
	ctx context.Context
}

func newRig(t *testing.T, config, limits string) *rig {
	t.Parallel()
	bin := testenv.Build(t, "mwrpd", "mwrpctl")
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute) // it only turns a hang into a failure
	s, err := stage.New(ctx, bin, config, limits)
	t.Cleanup(func() {
		cancel()
		testenv.Must(t, s.Close())
	})
	testenv.Must(t, err)
	return &rig{t, s, ctx}
}

func (r *rig) exchange(name string, members ...string) *stage.Exchange {
	r.Helper()
	self, err := os.Executable()
	testenv.Must(r, err)
	x, err := r.StartExchange(self, name, members...)
	testenv.Must(r, err)
	r.Cleanup(func() {
		if events := r.read(x.Events); r.Failed() || strings.Contains(events, "DATA RACE") {
			r.Errorf("exchange %s said:\n%s", name, events)
		}
	})
	return x
}

func (r *rig) read(path string) string {
	r.Helper()
	text, err := os.ReadFile(path)
	testenv.Must(r, err)
	return string(text)
}

func (r *rig) ctl(args ...string) string {
	r.Helper()
	out, err := r.Ctl(args...)
	testenv.Must(r, err)
	return string(out)
}

// A peer is a member that fails the test at its first error.
type peer struct {
	*stage.Member
	t *testing.T
}

func (r *rig) dial(x *stage.Exchange, name string) peer {
	r.Helper()
	m, err := r.Dial(x, name)
	testenv.Must(r, err)
	m.Check = validate
	return peer{m, r.T}
}

func (r *rig) logOn(x *stage.Exchange, name string) peer {
	r.Helper()
	p := r.dial(x, name)
	testenv.Must(r, p.LogOn())
	return p
}

// logOnAgain ends p's connection, runs meanwhile, and goes on with the session on a new one.
func (r *rig) logOnAgain(x *stage.Exchange, p peer, meanwhile func()) peer {
	r.Helper()
	p.ask("5", "58=back soon", "35=5")
	p.awaitEnd()
	meanwhile()
	again := r.dial(x, p.Name)
	again.Seq = p.Seq
	testenv.Must(r, again.LogOn())
	return again
}

// hear claims a message with these fields.
func (p peer) hear(fields string) stage.Message {
	p.t.Helper()
	msg, err := p.Await(fields)
	if err != nil {
		p.t.Fatalf("%v\nunclaimed: %v", err, p.Unclaimed)
	}
	return msg
}

// ask sends a message, and wants these answers and no other, in this order. News may come at any time, and is left unclaimed.
func (p peer) ask(kind, body string, answers ...string) {
	p.t.Helper()
	testenv.Must(p.t, p.Send(kind, body))
	p.next(answers...)
}

func (p peer) next(answers ...string) {
	p.t.Helper()
	var news []stage.Message
	for len(answers) > 0 {
		switch msg := p.hear("49=EXCHANGE"); {
		case msg.Has("35=B"):
			news = append(news, msg)
		case msg.Has(answers[0]):
			answers = answers[1:]
		default:
			p.t.Fatalf("%s got %s\nwant %s", p.Name, msg, answers[0])
		}
	}
	p.Unclaimed = append(news, p.Unclaimed...)
}

// awaitEnd waits until the exchange has closed the connection.
func (p peer) awaitEnd() {
	p.t.Helper()
	if _, err := p.Await("35=none"); !errors.Is(err, io.EOF) && !errors.Is(err, syscall.ECONNRESET) {
		p.t.Fatal(err)
	}
}
