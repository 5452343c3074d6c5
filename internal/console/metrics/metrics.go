// Package metrics exports a daemon's status to Prometheus. No label holds a unit,
// a member or a program, so the number of series does not grow with the market.
package metrics

import (
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// Handler serves the metrics of whatever read returns, and those of any more collectors.
func Handler(read func() *live.Reading, more ...prometheus.Collector) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(read))
	registry.MustRegister(more...)
	// One odd series must not cost the scrape that says that the daemon is dead.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError, DisableCompression: true})
}

type collector func() *live.Reading

// Describe says nothing, because the series depend on whether there is a daemon.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (read collector) Collect(ch chan<- prometheus.Metric) {
	r, out := read(), sink(ch)
	out.put("build_info", "The version of mwrpweb.", 1, "version", cli.Version())
	out.put("status_read_seconds", "How long the last reading of the shared memory took.", r.Took.Seconds())
	out.put("regions_readable", "1 if mwrpweb can read the run directory.", flag(r.Err == nil))
	for _, health := range []status.Health{status.Serving, status.Stuck, status.Dead} {
		out.put("daemon_health", "1 for whichever holds: serving, stuck or dead.", flag(r.Daemon.Health == health), "health", string(health))
	}
	for _, alarm := range r.Alarms { // the console's own are known without the regions
		out.put("alarm", "1 for each alarm that is raised.", 1, "alarm", alarm.Name)
	}
	if r.Err != nil {
		return // a zero would look like a counter's reset
	}
	out.put("counting_orders", "0 before count_orders_from, when no limit on orders can trigger.", flag(r.CountsFrom.IsZero()))
	out.daemon(&r.Daemon)
	out.latency(&r.Daemon.Latency)
	out.memory(&r.Daemon.Memory)
	out.units(r.Status)
	out.put("alarms", "Alarms that are raised.", float64(len(r.Alarms)))
	for i := range r.Engines {
		out.engine(&r.Engines[i])
	}
	if r.Relay != nil {
		out.relay(r.Relay)
	}
}

type sink chan<- prometheus.Metric

// put sends one series, whose labels come as name, value, name, value.
func (s sink) put(name, help string, value float64, labels ...string) {
	kind, fixed := prometheus.GaugeValue, prometheus.Labels{}
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	for i := 0; i < len(labels); i += 2 {
		fixed[labels[i]] = strings.ToValidUTF8(labels[i+1], "?")
	}
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("mwrp_"+name, help, nil, fixed), kind, value)
}

func (s sink) daemon(d *status.Daemon) {
	s.put("heartbeat_age_seconds", "Time since the daemon's counting thread last moved.", d.HeartbeatAge.Seconds())
	s.put("daemon_start_time_seconds", "When the daemon started, in Unix time.", float64(max(d.Started.UnixMilli(), 0))/1000)
	s.put("events_total", "Events applied since the state directory was made.", float64(d.Events))
	s.put("triggers_total", "Triggers and kills since the state directory was made.", float64(d.Triggers))
	s.put("audit_records_total", "Audit records since the state directory was made.", float64(d.Records))
	s.put("late_amounts_total", "Amounts that arrived after their window had passed.", float64(d.Late))
	s.put("in_flight_orders_total", "Orders accepted as their unit was being blocked from elsewhere.", float64(d.InFlight))
	s.put("corrected_timestamps_total", "Timestamps that the daemon did not believe.", float64(d.Corrected))
	s.put("unstated_calls_total", "Orders and fills that escaped a cap or the limit on notional, by stating no size or value.", float64(d.Unstated))
	s.put("pool_used_bytes", "Memory that the counts hold.", float64(d.PoolUsed))
	s.put("pool_bytes", "Memory that the counts may hold.", float64(d.PoolSize))
	s.put("pool_coarsened_total", "Times that the pool ran out, and a count lost precision.", float64(d.Coarsened))
	s.put("unit_capacity", "Units that the daemon has room for.", float64(d.Capacity))
	s.put("journal_enabled", "1 if events are journalled.", flag(d.Journal))
	s.put("journal_lag_events", "Events counted but not yet in the journal.", float64(d.JournalLag))
	s.put("journal_gaps_total", "Gaps in the journal since the daemon started.", float64(d.JournalGaps))
}

func (s sink) latency(l *status.Latency) {
	s.put("max_wait_seconds", "How long an engine waits for the daemon, unless it sets its own bound.", l.MaxWait.Seconds())
	s.put("long_stalls_total", "Stalls longer than max_wait since the daemon started.", float64(l.LongStalls))
	if l.LongestStall > 0 {
		s.put("longest_stall_seconds", "The longest stall since the daemon started.", l.LongestStall.Seconds())
	}
	s.spread("stall", "time between the counting thread's clock readings", l.Stall)
	s.spread("event_to_count", "time from an event's stamp to its count", l.EventToCount)
}

// spread leaves out the durations where there is no sample, since a zero would look fast.
func (s sink) spread(name, what string, spread *status.Spread) {
	samples := int64(0)
	if spread != nil {
		samples = spread.Samples
		for quantile, d := range map[string]time.Duration{"0.5": spread.P50, "0.99": spread.P99, "0.999": spread.P999, "1": spread.Max} {
			s.put(name+"_seconds", "The "+what+" over about the last minute, at quantiles 0.5, 0.99, 0.999 and 1. Absent while unknown.", d.Seconds(), "at", quantile)
		}
	}
	s.put(name+"_samples", "Recent samples of the "+what+".", float64(samples))
}

func (s sink) memory(m *status.Memory) {
	s.put("memory_locked", "1 if the daemon's memory is locked.", flag(m.Locked))
	s.put("collections_total", "Garbage collections since the daemon began to serve.", float64(m.Collections))
	s.put("collections_while_trading_total", "Garbage collections that stopped the counting thread during trading.", float64(m.CollectionsWhileTrading))
	if m.Heap > 0 {
		s.put("heap_bytes", "The daemon's heap, garbage included. Absent while unknown.", float64(m.Heap))
	}
	if m.Limit > 0 {
		s.put("memory_limit_bytes", "The memory limit that forces a garbage collection, if any.", float64(m.Limit))
	}
}

func (s sink) units(st *status.Status) {
	states := map[string]float64{}
	var blocked, removed, shadowed, paused, planned, nearest float64
	for _, u := range st.Units {
		states[u.Standing()]++
		blocked += flag(u.State != rule.Open)
		removed += flag(u.Quotes != "open")
		shadowed += flag(u.Shadow != nil && (u.Shadow.State > u.State || u.Shadow.Quotes != u.Quotes && u.Quotes == "open"))
	}
	for _, p := range st.Programs {
		paused += flag(!p.PausedUntil.IsZero())
		planned += float64(len(p.Planned))
		nearest = max(nearest, p.Share)
	}
	units := func(state string) {
		s.put("units", "Units by order state: open, blocked, day-deleted, deleted or refused.", states[state], "state", state)
	}
	for state := rule.Open; state <= rule.Deleted; state++ {
		units(state.String())
	}
	units(status.Refused)
	s.put("stray_units", "Units that no table names, and that no operator has given a limit.", float64(st.StrayUnits))
	s.put("planned_limits", "Planned limits whose time is still to come.", planned)
	s.put("blocked_units", "Units whose orders are rejected.", blocked)
	s.put("quotes_removed_units", "Units whose quotes are rejected.", removed)
	s.put("shadow_blocked_units", "Units that only shadow mode lets trade.", shadowed)
	s.put("shadow_markets", "Markets in shadow mode.", float64(len(st.Shadow)))
	s.put("paused_programs", "Programs that are not being counted.", paused)
	s.put("nearest_limit_ratio", "The highest share of its limit that any count has.", nearest)
}

func (s sink) engine(e *status.Engine) {
	put := func(name, help string, value float64, labels ...string) {
		s.put(name, help, value, append(labels, "engine", e.Name)...)
	}
	put("engine_running", "1 if the engine is running and attached.", flag(e.Running))
	put("engine_events_total", "Events read from the engine's ring.", float64(e.Events))
	put("engine_backlog_events", "Unread events in the engine's ring.", float64(e.Backlog))
	put("engine_skipped_total", "Ring slots that held garbage.", float64(e.Skipped))
	put("engine_owing", "1 if the engine holds fills back, because its ring was full.", flag(e.Owing))
	put("engine_waits_total", "Times the engine waited for the daemon.", float64(e.Waits))
	put("engine_timeouts_total", "Waits for the daemon that timed out.", float64(e.Timeouts))
	put("engine_failed_open_total", "Orders accepted without the daemon's word.", float64(e.FailedOpen))
	put("engine_duplicates_total", "Events dropped because their sequence numbers were already counted.", float64(e.Duplicates))
	put("engine_duplicates_not_resent_total", "Duplicates that were too new to be a resend.", float64(e.NotResent))
	put("engine_unacknowledged_deletes", "Delete requests that the engine has not acknowledged.", float64(len(e.Deletes)))
	put("rejected_quotes_total", "Rejected quotes.", float64(e.Rejected.Quotes))
	put("rejected_modifications_total", "Modifications rejected for any reason.", float64(e.RejectedModifications))
	put("capped_orders_total", "Orders rejected for being above a cap.", float64(e.Capped))
	r := e.Rejected
	for reason, n := range map[string]uint64{"limit": r.Limit, "kill": r.Kill, "unavailable": r.Unavailable, "price": r.Price} {
		put("rejected_orders_total", "Rejected orders, by reason: limit (includes caps), kill (includes refused units), unavailable or price.", float64(n), "reason", reason)
	}
}

func (s sink) relay(r *status.Relay) {
	s.put("relay_running", "1 if this host's relay is running.", flag(r.Running))
	s.put("relay_connected", "1 if the broker has answered lately.", flag(r.Connected))
	for _, role := range []string{"primary", "standby", "fenced"} {
		s.put("relay_role", "1 for whichever holds: primary, standby or fenced.", flag(r.Role == role), "role", role)
	}
	s.put("relay_published_events_total", "Events published since the relay started.", float64(r.Published))
	s.put("relay_received_events_total", "Events received since the relay started.", float64(r.Received))
	s.put("relay_unpublished_events", "Journal positions that the broker has yet to acknowledge.", float64(r.Unpublished))
	s.put("relay_lag_messages", "The broker's messages that this host has yet to apply.", float64(r.Lag))
	s.put("relay_delay_seconds", "The greatest recent age of an event on arrival.", r.Delay.Seconds())
	if r.StreamMaxBytes > 0 {
		s.put("relay_stream_bytes", "The size of the broker's stream. Absent while unknown.", float64(r.StreamBytes))
		s.put("relay_stream_max_bytes", "The size at which the stream drops old messages. Absent while unknown.", float64(r.StreamMaxBytes))
	}
	var silence float64
	for _, peer := range r.Peers {
		silence = max(silence, peer.Silence.Seconds())
	}
	s.put("relay_peers", "Other hosts that the relay knows.", float64(len(r.Peers)))
	s.put("relay_peer_silence_seconds", "The longest that any other host has been silent.", silence)
}

func flag(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
