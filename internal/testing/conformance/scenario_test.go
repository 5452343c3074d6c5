package conformance

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"
)

// TestScenarios plays testdata/scenarios/*.txtar, whose README has the language,
// with each client: today's, and those of the first release.
func TestScenarios(t *testing.T) {
	paths, _ := filepath.Glob("testdata/scenarios/*.txtar")
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		must(t, err)
		name := strings.TrimSuffix(filepath.Base(path), ".txtar")
		todayOnly := strings.HasPrefix(name, "leases-") || strings.HasPrefix(name, "extras-")
		for _, cast := range casts(secondEngine.Match(archive.Comment)) {
			if todayOnly && strings.Contains(cast, released) {
				continue
			}
			t.Run(name+"/"+cast, func(t *testing.T) {
				t.Parallel()
				s := &scene{site: newSite(t, archive.Files), cast: strings.Split(cast, "+"), engines: map[string]*actor{}}
				for i, line := range strings.Split(string(archive.Comment), "\n") {
					if line != "" && line[0] != '#' {
						s.play(fmt.Sprintf("%s:%d", path, i+1), line)
					}
				}
			})
		}
	}
}

// secondEngine finds the step that starts engine b.
var secondEngine = regexp.MustCompile(`(?m)^(eventually )?b open`)

// A scene is a scenario being played.
type scene struct {
	*site
	cast    []string // the clients, which take the engines in turn
	engines map[string]*actor
	started int
	elapsed time.Duration
}

type actor struct {
	*driver
	seq   int64
	units map[string]int64
}

var opening = time.Date(2016, 7, 25, 13, 30, 0, 0, time.UTC)

// play carries out one line, and holds its answer against what the line expects.
func (s *scene) play(where, line string) {
	step, want, found := strings.Cut(line, " => ")
	if !found {
		want = "ok"
	}
	if word, rest, _ := strings.Cut(step, " "); word == "today" || word == "released" {
		if strings.Contains(strings.Join(s.cast, "+"), released) != (word == "released") {
			return
		}
		step = rest
	}
	step, patient := strings.CutPrefix(step, "eventually ")
	want = strings.ReplaceAll(unquote(want), "$RUN", s.runDir)
	if a := s.engines["a"]; a != nil {
		want = strings.ReplaceAll(want, "$PID", strconv.Itoa(a.cmd.Process.Pid))
	}
	pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(want), `\*`, ".*") + "$")
	for deadline := time.Now().Add(patience / 2); ; time.Sleep(2 * time.Millisecond) {
		got := s.step(strings.Fields(step))
		if pattern.MatchString(got) {
			return
		}
		if !patient || time.Now().After(deadline) {
			s.t.Fatalf("%s: %s\n got: %s\nwant: %s", where, step, got, want)
		}
	}
}

func (s *scene) step(words []string) string {
	switch args := words[1:]; words[0] {
	case "at":
		s.elapsed = s.duration(args[0])
	case "daemon":
		s.control(args[0])
	case "ctl":
		return s.operate(args)
	case "audit":
		return s.audit()
	case "status":
		return s.status(args)
	case "spoil":
		s.spoil(args[0], args[1])
	case "race":
		return s.race(args)
	default:
		return s.act(words[0], args[0], args[1:])
	}
	return "ok"
}

// act has an engine make a call.
func (s *scene) act(engine, verb string, args []string) string {
	a := s.engines[engine]
	if a == nil {
		a = &actor{driver: startDriver(s.t, s.cast[s.started%len(s.cast)], s.runDir)}
		s.engines[engine] = a
		s.started++
	}
	switch verb {
	case "die":
		a.kill()
		delete(s.engines, engine)
		return "ok"
	case "seq":
		a.seq = s.number(a, args[0]) - 1
		return "ok"
	case "lookup", "try-lookup":
		return a.do(call{verb: verb, text: unquote(args[0])})
	case "open":
		c := call{verb: verb, text: engine, args: []int64{math.MaxInt64, 0}}
		for _, arg := range args {
			switch key, value, _ := strings.Cut(arg, "="); key {
			case "name":
				c.text = unquote(value)
			case "wait":
				c.args[0] = int64(s.duration(value))
			case "new-sequence":
				c.args[1] = 1
			}
		}
		a.units = map[string]int64{}
		return a.do(c)
	}
	return a.do(s.call(a, verb, args))
}

func (s *scene) call(a *actor, verb string, args []string) call {
	c := call{verb: verb, times: 1, seq: a.seq + 1, time: opening.Add(s.elapsed).UnixNano()}
	for _, arg := range args {
		if times, ok := strings.CutPrefix(arg, "x"); ok {
			c.times = s.number(a, times)
		} else {
			c.args = append(c.args, s.number(a, arg))
		}
	}
	if slices.Contains([]string{"order", "cross", "fill", "cross-fill", "curtail", "order-sized", "cross-sized", "fill-valued", "cross-fill-valued", "kill"}, verb) {
		a.seq += c.times
	}
	return c
}

var keywords = map[string]int64{
	"simple": 0, "complex": 1, "stock": 2, "buy": 0, "sell": 1, "no-price": math.MinInt64, "not-stated": -1,
	"block": 1, "delete-day-and-block": 2, "delete-and-block": 3, "notify": 4, "remove-quotes": 5,
}

// number reads a number, a keyword, or the name of a unit, which a looks up once.
func (s *scene) number(a *actor, word string) int64 {
	if n, err := strconv.ParseInt(word, 10, 64); err == nil {
		return n
	}
	if n, ok := keywords[word]; ok {
		return n
	}
	if a.units[word] == 0 {
		n, err := strconv.ParseInt(a.do(call{verb: "lookup", text: word}), 10, 64)
		must(s.t, err)
		a.units[word] = n
	}
	return a.units[word]
}

// race has engines a and b make the same calls at once, and returns how many were accepted.
func (s *scene) race(args []string) string {
	a, b := s.engines["a"], s.engines["b"]
	first, second := s.call(a, args[2], args[3:]), s.call(b, args[2], args[3:])
	a.send(first)
	b.send(second)
	accepted := int64(strings.Count(strings.Join(append(a.receive(), b.receive()...), " "), "accepted"))
	if accepted < s.number(a, args[0]) || accepted > s.number(a, args[1]) {
		return fmt.Sprint(accepted, " accepted")
	}
	return "ok"
}

func (s *scene) duration(word string) time.Duration {
	d, err := time.ParseDuration(word)
	must(s.t, err)
	return d
}

func unquote(word string) string {
	if text, err := strconv.Unquote(word); err == nil {
		return text
	}
	return word
}
