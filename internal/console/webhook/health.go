package webhook

import (
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// This file says how the webhooks are doing, in alarms and in metrics.

// The names of the alarms.
const (
	alarmBehind   = "webhook-behind"
	alarmRecords  = "webhook-records"
	alarmCursors  = "webhook-cursors"
	alarmUnlisted = "webhook-unlisted"
)

// maxNamed bounds the members that an alarm names.
const maxNamed = 5

// Alarms returns those that are raised now.
func (s *Sender) Alarms() []status.Alarm {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.alarms)
}

// review raises and clears the alarms, given how the last look at the log and the last save went.
func (s *Sender) review(unread, unsaved error) {
	s.mu.Lock()
	if unread == nil {
		s.lastRead = time.Now()
	}
	var behind, unlisted []string
	for _, f := range s.feeds {
		if f.isBehind() && f.failure != nil {
			behind = append(behind, fmt.Sprintf("%s (%v)", f.member, f.failure))
		} else if f.isBehind() {
			behind = append(behind, f.member)
		}
		if f.unlisted {
			unlisted = append(unlisted, f.member)
		}
	}
	var now []status.Alarm
	raise := func(name string, raised bool, format string, args ...any) {
		if raised {
			since := time.Now()
			if i := indexOf(s.alarms, name); i >= 0 {
				since = s.alarms[i].Since
			}
			now = append(now, status.Alarm{Name: name, Detail: fmt.Sprintf(format, args...), Since: since})
		}
	}
	raise(alarmBehind, len(behind) > 0, "messages have waited over %v for %s", s.pace.patience, cli.Some(behind, maxNamed, ", "))
	raise(alarmRecords, unread != nil && time.Since(s.lastRead) > s.pace.patience, "no member is being told anything, because the audit log cannot be read: %v", unread)
	raise(alarmCursors, unsaved != nil, "a restart would send messages again, because the cursors cannot be saved: %v", unsaved)
	raise(alarmUnlisted, len(unlisted) > 0, "the units table has no member or owner named %s", cli.Some(unlisted, maxNamed, ", "))
	was := s.alarms
	s.alarms = now
	s.mu.Unlock()

	for _, a := range now {
		if indexOf(was, a.Name) < 0 {
			s.opt.Log.Error("alarm", "name", a.Name, "detail", a.Detail)
		}
	}
	for _, a := range was {
		if indexOf(now, a.Name) < 0 {
			s.opt.Log.Info("alarm cleared", "name", a.Name)
		}
	}
}

func indexOf(alarms []status.Alarm, name string) int {
	return slices.IndexFunc(alarms, func(a status.Alarm) bool { return a.Name == name })
}

func (f *feed) isBehind() bool { return !f.waiting.IsZero() && time.Since(f.waiting) > f.pace.patience }

// No label holds a member, so the number of series does not grow with the market.
var (
	receiversMetric = prometheus.NewDesc("mwrp_webhook_receivers", "Members that have a webhook.", nil, nil)
	behindMetric    = prometheus.NewDesc("mwrp_webhook_receivers_behind", "Members whose messages have waited for over 30 s.", nil, nil)
	waitMetric      = prometheus.NewDesc("mwrp_webhook_longest_wait_seconds", "The longest time since a member last had no message waiting.", nil, nil)
	deliveredMetric = prometheus.NewDesc("mwrp_webhook_delivered_total", "Messages delivered since mwrpweb started.", nil, nil)
	failedMetric    = prometheus.NewDesc("mwrp_webhook_failed_total", "Failed attempts since mwrpweb started.", nil, nil)
)

// Describe is prometheus.Collector's.
func (s *Sender) Describe(ch chan<- *prometheus.Desc) { prometheus.DescribeByCollect(s, ch) }

// Collect is prometheus.Collector's.
func (s *Sender) Collect(ch chan<- prometheus.Metric) {
	var behind float64
	var longest time.Duration
	s.locked(func() {
		for _, f := range s.feeds {
			if f.isBehind() {
				behind++
			}
			if !f.waiting.IsZero() {
				longest = max(longest, time.Since(f.waiting))
			}
		}
	})
	ch <- prometheus.MustNewConstMetric(receiversMetric, prometheus.GaugeValue, float64(len(s.feeds)))
	ch <- prometheus.MustNewConstMetric(behindMetric, prometheus.GaugeValue, behind)
	ch <- prometheus.MustNewConstMetric(waitMetric, prometheus.GaugeValue, longest.Seconds())
	ch <- prometheus.MustNewConstMetric(deliveredMetric, prometheus.CounterValue, float64(s.delivered.Load()))
	ch <- prometheus.MustNewConstMetric(failedMetric, prometheus.CounterValue, float64(s.failed.Load()))
}
