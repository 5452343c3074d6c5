package store

import (
	"fmt"
	"time"
)

// A write that hangs returns no error, so this file watches how long the jobs take.

// stalled is how long the audit log may be behind before commands are refused, and the alarm is raised.
const stalled = 2 * time.Second

// stallAfter is how long one step of each job may take.
var stallAfter = [...]time.Duration{auditJob: stalled, journalJob: 10 * time.Second, checkpointJob: time.Minute}

// The errors are made once, since the daemon must not allocate by the clock.
var errStalled = [...]error{
	auditJob:      fmt.Errorf("the disk has not caught up with the audit log for more than %v", stallAfter[auditJob]),
	journalJob:    fmt.Errorf("a write to the journal has taken more than %v", stallAfter[journalJob]),
	checkpointJob: fmt.Errorf("a checkpoint has taken more than %v", stallAfter[checkpointJob]),
}

// timed runs one step of a job where stall can see it.
func (p *progress) timed(job int, step func() error) error {
	set := func(t time.Time) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.stepSince[job] = t
	}
	set(time.Now())
	defer set(time.Time{})
	return step()
}

// stall returns an error if a job has been at one step for too long, or records have waited too long.
func (p *progress) stall(job int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	late := func(since time.Time) bool { return !since.IsZero() && time.Since(since) > stallAfter[job] }
	if late(p.stepSince[job]) || job == auditJob && late(p.behindSince) {
		return errStalled[job]
	}
	return nil
}

// anyStall is the step of stallJob.
func (p *progress) anyStall() error {
	for job := range stallAfter {
		if err := p.stall(job); err != nil {
			return err
		}
	}
	return nil
}
