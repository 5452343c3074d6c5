# With a scrape each second, the first group fires within five seconds of its cause.
groups:
  - name: mwrp-protection
    interval: 1s
    rules:
      - alert: MwrpDaemonDead
        expr: mwrp_daemon_health{health="dead"} == 1
        labels: {severity: critical}
        annotations:
          summary: "mwrpd is not running on {{ $labels.instance }}"
      - alert: MwrpDaemonStuck
        expr: mwrp_daemon_health{health="stuck"} == 1
        labels: {severity: critical}
        annotations:
          summary: "mwrpd has stopped moving on {{ $labels.instance }}"
      - alert: MwrpUnwatched
        expr: up{job="mwrp"} == 0 or absent(up{job="mwrp"})
        for: 2s
        labels: {severity: critical}
        annotations:
          summary: "mwrpweb does not answer, so no other mwrp alert can fire"
      - alert: MwrpTrigger
        expr: increase(mwrp_triggers_total[2m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A limit was crossed, or the Kill Switch used, on {{ $labels.instance }}"
      - alert: MwrpUnitsBlocked
        expr: mwrp_blocked_units > 0
        labels: {severity: warning}
        annotations:
          summary: "Units whose orders are rejected: {{ $value }}"
      - alert: MwrpQuotesRemoved
        expr: mwrp_quotes_removed_units > 0
        labels: {severity: warning}
        annotations:
          summary: "Units whose quotes are removed: {{ $value }}"
      - alert: MwrpAlarm
        expr: mwrp_alarm == 1
        labels: {severity: critical}
        annotations:
          summary: "The alarm {{ $labels.alarm }} is raised on {{ $labels.instance }}"
      - alert: MwrpOrdersUnavailable
        expr: increase(mwrp_rejected_orders_total{reason="unavailable"}[1m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Engine {{ $labels.engine }} rejects orders for want of the daemon"
      - alert: MwrpFailedOpen
        expr: increase(mwrp_engine_failed_open_total[1m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Engine {{ $labels.engine }} accepts orders unchecked"
      - alert: MwrpStalled
        expr: increase(mwrp_long_stalls_total[1m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "mwrpd was held up for longer than max_wait on {{ $labels.instance }}"
      - alert: MwrpCollectedWhileTrading
        expr: increase(mwrp_collections_while_trading_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A garbage collection stopped mwrpd during trading on {{ $labels.instance }}"
  - name: mwrp-capacity
    interval: 5s
    rules:
      - alert: MwrpDeletesUnacknowledged
        expr: mwrp_engine_unacknowledged_deletes > 0 and mwrp_engine_running == 1
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "Engine {{ $labels.engine }} has not cancelled what it was asked to"
      - alert: MwrpBacklog
        expr: mwrp_engine_backlog_events > 10000
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "The daemon is behind engine {{ $labels.engine }}"
      - alert: MwrpJournalLag
        expr: mwrp_journal_lag_events > 100000
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "The journal is behind on {{ $labels.instance }}"
      - alert: MwrpJournalGap
        expr: increase(mwrp_journal_gaps_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The journal has lost events on {{ $labels.instance }}"
      - alert: MwrpPoolFilling
        expr: mwrp_pool_used_bytes / mwrp_pool_bytes > 0.8
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "The pool is over 80% full on {{ $labels.instance }}"
      - alert: MwrpUnitsFilling
        expr: sum without (state) (mwrp_units) / mwrp_unit_capacity > 0.9
        labels: {severity: warning}
        annotations:
          summary: "There is little room for more units on {{ $labels.instance }}"
      - alert: MwrpRelayLag
        expr: mwrp_relay_lag_messages > 1000
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is behind the other hosts"
      - alert: MwrpWebhookBehind
        expr: mwrp_webhook_receivers_behind > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} members are not getting their messages from {{ $labels.instance }}"
