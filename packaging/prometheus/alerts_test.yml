# promtool test rules alerts_test.yml
# In each case the cause begins just after the scrape at 9 s.
rule_files: [alerts.yml]
evaluation_interval: 1s

tests:
  - name: a dead daemon, a stuck one and a trigger are told within five seconds
    interval: 1s
    input_series:
      - {series: 'up{job="mwrp",instance="a"}', values: 1x300}
      - {series: 'mwrp_daemon_health{health="dead",instance="a"}', values: 0x9 1x9 0x280}
      - {series: 'mwrp_daemon_health{health="stuck",instance="b"}', values: 0x10 1x9 0x280} # a heartbeat is old after 1 s
      - {series: 'mwrp_triggers_total{instance="c"}', values: 0x9 1x290}
    alert_rule_test:
      - eval_time: 14s
        alertname: MwrpDaemonDead
        exp_alerts:
          - exp_labels: {severity: critical, health: dead, instance: a}
            exp_annotations: {summary: mwrpd is not running on a}
      - eval_time: 14s
        alertname: MwrpDaemonStuck
        exp_alerts:
          - exp_labels: {severity: critical, health: stuck, instance: b}
            exp_annotations: {summary: mwrpd has stopped moving on b}
      - eval_time: 14s
        alertname: MwrpTrigger
        exp_alerts:
          - exp_labels: {severity: critical, instance: c}
            exp_annotations: {summary: "A limit was crossed, or the Kill Switch used, on c"}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 9s, exp_samples: []}
      - {expr: ALERTS, eval_time: 3m, exp_samples: []}

  - name: a dead mwrpweb is told within five seconds, and one missed scrape is not
    interval: 1s
    input_series:
      - {series: 'up{job="mwrp",instance="a"}', values: 1x9 0x9}
      - {series: 'up{job="mwrp",instance="b"}', values: 1x13 0 1x9}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 14s
        exp_samples: [{labels: '{alertname="MwrpUnwatched",instance="a"}', value: 1}]

  - name: a long stall and a collection in trading are told, and old ones and idle ones are not
    interval: 1s
    input_series:
      - {series: 'up{job="mwrp"}', values: 1x700}
      - {series: 'mwrp_long_stalls_total{instance="a"}', values: 3x9 4x690}
      - {series: 'mwrp_collections_while_trading_total{instance="b"}', values: 1x9 2x690}
      - {series: 'mwrp_collections_total{instance="c"}', values: 0+1x700}
    alert_rule_test:
      - eval_time: 14s
        alertname: MwrpStalled
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: mwrpd was held up for longer than max_wait on a}
      - eval_time: 14s
        alertname: MwrpCollectedWhileTrading
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: A garbage collection stopped mwrpd during trading on b}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 9s, exp_samples: []}
      - {expr: ALERTS, eval_time: 11m, exp_samples: []}

  - name: old triggers are not news after a restart
    interval: 1s
    input_series:
      - {series: 'up{job="mwrp"}', values: 1x30}
      - {series: mwrp_triggers_total, values: 7x9 stale _x5 7x14}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 25s, exp_samples: []}

  - name: the other alerts are quiet at their thresholds, and fire beyond them
    interval: 1s
    input_series:
      - {series: 'up{job="mwrp"}', values: 1x60}
      - {series: mwrp_blocked_units, values: 0x9 2x50}
      - {series: mwrp_quotes_removed_units, values: 0x9 1x50}
      - {series: 'mwrp_alarm{alarm="disk"}', values: _x10 1x50}
      - {series: 'mwrp_rejected_orders_total{reason="unavailable"}', values: 0x9 5x50}
      - {series: 'mwrp_rejected_orders_total{reason="limit"}', values: 0+5x60}
      - {series: mwrp_engine_failed_open_total, values: 0x9 1x50}
      - {series: mwrp_engine_running, values: 1x60}
      - {series: mwrp_engine_unacknowledged_deletes, values: 0x9 1x50}
      - {series: mwrp_engine_backlog_events, values: 10000x9 10001x50}
      - {series: mwrp_journal_lag_events, values: 100000x9 100001x50}
      - {series: mwrp_journal_gaps_total, values: 0x9 1x50}
      - {series: mwrp_pool_used_bytes, values: 80x9 81x50}
      - {series: mwrp_pool_bytes, values: 100x60}
      - {series: 'mwrp_units{state="open"}', values: 90x60}
      - {series: 'mwrp_units{state="blocked"}', values: 0x9 1x50}
      - {series: mwrp_unit_capacity, values: 100x60}
      - {series: mwrp_relay_lag_messages, values: 1000x9 1001x50}
      - {series: mwrp_webhook_receivers_behind, values: 0x9 1x50}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 9s, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 50s
        exp_samples:
          - {labels: '{alertname="MwrpUnitsBlocked"}', value: 1}
          - {labels: '{alertname="MwrpQuotesRemoved"}', value: 1}
          - {labels: '{alertname="MwrpAlarm"}', value: 1}
          - {labels: '{alertname="MwrpOrdersUnavailable"}', value: 1}
          - {labels: '{alertname="MwrpFailedOpen"}', value: 1}
          - {labels: '{alertname="MwrpDeletesUnacknowledged"}', value: 1}
          - {labels: '{alertname="MwrpBacklog"}', value: 1}
          - {labels: '{alertname="MwrpJournalLag"}', value: 1}
          - {labels: '{alertname="MwrpJournalGap"}', value: 1}
          - {labels: '{alertname="MwrpPoolFilling"}', value: 1}
          - {labels: '{alertname="MwrpUnitsFilling"}', value: 1}
          - {labels: '{alertname="MwrpRelayLag"}', value: 1}
          - {labels: '{alertname="MwrpWebhookBehind"}', value: 1}
