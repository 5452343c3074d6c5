//go:build mwrpsim

package outage

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"
	"time"
)

var (
	oneSeed   = flag.Uint64("seed", 0, "play only this seed, and print its story")
	soak      = flag.Duration("soak", 0, "play fresh seeds for this long")
	seeds     = flag.Uint64("seeds", 40, "the size of the quick set")
	keepGoing = flag.Bool("keep-going", false, "report every seed that fails, and not only the first")
)

func TestMain(m *testing.M) {
	if slices.Contains(os.Args, asDaemon) {
		os.Exit(beDaemon())
	}
	m.Run()
}

// A tally counts what the stories came across, by name.
type tally map[string]int

// reached is what the quick set must come across, or it proves less than it claims.
var reached = []string{
	"trigger", "kill", "enable", "command with a warning", "sync refused", "killed in a start", "clean stop", "stop that could not record",
	"regions replaced under the engine", "block that must come from memory", "block that must come from the disk", "block excused",
	"audit log read", "verified", "trigger of trades", "trigger of notional", "planned limit",
}

// players is how many stories are played at once. Each spends much of its time waiting.
const players = 4

// playAll plays the seeds that next gives, until it gives 0 or a call of failed returns false.
// It makes one such call at a time.
func playAll(bug string, next func() uint64, failed func(seed uint64, told string, err error) (goOn bool)) tally {
	var mu sync.Mutex
	var playing sync.WaitGroup
	total, goOn := tally{}, true
	for range players {
		playing.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for seed := next(); seed != 0 && goOn; seed = next() {
				mu.Unlock()
				seen := tally{}
				told, err := play(draw(seed), bug, seen)
				mu.Lock()
				for name, n := range seen {
					total[name] += n
				}
				goOn = goOn && (err == nil || failed(seed, told, err))
			}
		})
	}
	playing.Wait()
	return total
}

// upTo gives the seeds from 1 to last.
func upTo(last uint64) func() uint64 {
	seed := uint64(0)
	return func() uint64 {
		if seed == last {
			return 0
		}
		seed++
		return seed
	}
}

func TestSeeds(t *testing.T) {
	failed := func(seed uint64, told string, err error) bool {
		t.Errorf("seed %d: %v\n%splay it again with: go test -tags mwrpsim ./internal/testing/outage -run TestSeeds -seed %[1]d -count 20", seed, err, told)
		return *keepGoing
	}
	switch {
	case *oneSeed != 0:
		if told, err := play(draw(*oneSeed), "", tally{}); err != nil {
			failed(*oneSeed, told, err)
		} else {
			fmt.Print(told)
		}
	case *soak != 0:
		end := time.Now().Add(*soak)
		t.Log(playAll("", func() uint64 {
			if time.Now().After(end) {
				return 0
			}
			return rand.Uint64() | 1
		}, failed))
	default:
		seen := playAll("", upTo(*seeds), failed)
		for _, name := range reached {
			if seen[name] == 0 && !t.Failed() {
				t.Errorf("no story came across %q", name)
			}
		}
		t.Log(seen)
	}
}
