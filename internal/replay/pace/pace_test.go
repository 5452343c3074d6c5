package pace

import (
	"testing"
	"time"
)

// fake returns a pacer on a clock whose every sleep overruns by a millisecond.
func fake(rate float64) (*Pacer, *time.Duration) {
	now := new(time.Duration)
	return &Pacer{rate: rate, now: func() time.Duration { return *now }, sleep: func(d time.Duration) { *now += d + time.Millisecond }}, now
}

func TestRateIsAccurate(t *testing.T) {
	for _, rate := range []float64{0.5, 3, 1000, 700_000} {
		p, now := fake(rate)
		for range int(2*rate) + 1 {
			p.Wait()
		}
		if (*now - 2*time.Second).Abs() > 2*time.Millisecond {
			t.Errorf("two seconds of steps at %v a second took %v", rate, *now)
		}
	}
}

func TestNoBurstAfterAStall(t *testing.T) {
	p, now := fake(100)
	p.Wait()
	*now += time.Minute
	for range 101 {
		p.Wait()
	}
	if took := *now - time.Minute; took < time.Second {
		t.Errorf("101 steps at 100 a second took %v", took)
	}
}
