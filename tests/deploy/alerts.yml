# For `promtool test rules`. A series has one value a minute.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: an alarm fires until it is acknowledged, unless it is shelved
    interval: 1m
    input_series:
      - {series: 'nextsample_alarm_active{chart="a"}', values: 0 1 1 1}
      - {series: 'nextsample_alarm_acknowledged{chart="a"}', values: 0 0 0 1}
      - {series: 'nextsample_shelved{chart="a"}', values: 0x3}
      - {series: 'nextsample_paused{chart="a"}', values: 0 0 1 1}
      - {series: 'nextsample_alarm_active{chart="b"}', values: 1x3}
      - {series: 'nextsample_alarm_acknowledged{chart="b"}', values: 0x3}
      - {series: 'nextsample_shelved{chart="b"}', values: 1 1 1 0}
    alert_rule_test:
      - {alertname: ChartAlarm, eval_time: 0m}
      - alertname: ChartAlarm
        eval_time: 1m
        exp_alerts: &alarm
          - exp_labels: {chart: a, severity: critical}
            exp_annotations: {summary: "a has signalled, and nobody has acknowledged it."}
      - {alertname: ChartAlarm, eval_time: 2m, exp_alerts: *alarm}
      - alertname: ChartAlarm
        eval_time: 3m
        exp_alerts:
          - exp_labels: {chart: b, severity: critical}
            exp_annotations: {summary: "b has signalled, and nobody has acknowledged it."}

  - name: an acknowledged alarm comes back after a shift, unless shelved or paused
    interval: 1m
    input_series:
      - {series: 'nextsample_alarm_acknowledged{chart="a"}', values: 1x480}
      - {series: 'nextsample_alarm_acknowledged{chart="b"}', values: 1x480}
      - {series: 'nextsample_alarm_acknowledged{chart="c"}', values: 1x480}
      - {series: 'nextsample_shelved{chart="b"}', values: 1x480}
      - {series: 'nextsample_paused{chart="c"}', values: 1x480}
    alert_rule_test:
      - {alertname: ChartAlarmNotCleared, eval_time: 7h59m}
      - alertname: ChartAlarmNotCleared
        eval_time: 8h
        exp_alerts:
          - exp_labels: {chart: a, severity: warning}
            exp_annotations:
              summary: The alarm of a was acknowledged 8 hours ago and still stands.

  - name: a broken promise is told until it holds again
    interval: 1m
    input_series:
      - {series: 'nextsample_promise_broken{chart="a"}', values: 0 1 0}
    alert_rule_test:
      - {alertname: FalseAlarmPromiseBroken, eval_time: 0m}
      - alertname: FalseAlarmPromiseBroken
        eval_time: 1m
        exp_alerts:
          - exp_labels: {chart: a, severity: warning}
            exp_annotations:
              summary: a signals without a known cause far more often than its design promised.
      - {alertname: FalseAlarmPromiseBroken, eval_time: 2m}

  - name: an absent broker is one alert, not one for each overdue chart
    interval: 1m
    input_series:
      - {series: 'nextsample_overdue{chart="a"}', values: 0 1 1 1}
      - {series: 'nextsample_overdue{chart="b"}', values: 1x3}
      - {series: 'nextsample_paused{chart="b"}', values: 1x3}
      - {series: nextsample_broker_connected, values: 1 1 0 0}
      - {series: nextsample_ready, values: 1 1 0 0}
      - {series: nextsample_store_writable, values: 1x3}
    alert_rule_test:
      - {alertname: SampleOverdue, eval_time: 0m}
      - alertname: SampleOverdue
        eval_time: 1m
        exp_alerts:
          - exp_labels: {chart: a, severity: warning}
            exp_annotations: {summary: The sample for a has not come.}
      - {alertname: BrokerAway, eval_time: 2m}
      - {alertname: SampleOverdue, eval_time: 3m}
      - {alertname: BrokerRefuses, eval_time: 3m}
      - alertname: BrokerAway
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The daemon cannot reach the broker, or is not let in."}

  - name: new rejections fire, but not old ones, mistyped commands or those of a paused chart
    interval: 1m
    input_series:
      - {series: 'nextsample_rejected_total{chart="a", reason="malformed"}', values: 7 7 8x20}
      - {series: 'nextsample_rejected_total{chart="a", reason="paused"}', values: 0+1x22}
      - {series: 'nextsample_rejected_total{chart="a", reason="bad_command"}', values: 0+1x22}
      - {series: 'nextsample_rejected_total{chart="b", reason="incomplete"}', values: 0+1x22}
      - {series: 'nextsample_paused{chart="a"}', values: 0x22}
      - {series: 'nextsample_paused{chart="b"}', values: 1x22}
    alert_rule_test:
      - {alertname: SamplesRejected, eval_time: 1m}
      - alertname: SamplesRejected
        eval_time: 2m
        exp_alerts:
          - exp_labels: {chart: a, reason: malformed, severity: warning}
            exp_annotations: {summary: a rejects input as malformed.}
      - {alertname: SamplesRejected, eval_time: 20m}

  - name: losses that are found on returning from a long outage fire, and then end
    interval: 1m
    input_series:
      - {series: 'up{job="nextsample"}', values: 1 1 0x117 1x70}
      - series: 'nextsample_missing_messages_total{job="nextsample", chart="a"}'
        values: 5 5 stale _x117 90x70
      - series: 'nextsample_missing_messages_total{job="nextsample", chart="b"}'
        values: 5 5 stale _x117 5x70
      - {series: 'nextsample_sessions_lost_total{job="nextsample"}', values: 0 0 stale _x117 1x70}
      - {series: 'process_start_time_seconds{job="nextsample"}', values: 0 0 stale _x117 7190x70}
    alert_rule_test:
      - {alertname: NextsampleDown, eval_time: 2m}
      - alertname: NextsampleDown
        eval_time: 3m
        exp_alerts: &down
          - exp_labels: {job: nextsample, severity: critical}
            exp_annotations: {summary: "The daemon does not answer, so it watches no chart."}
      - {alertname: NextsampleDown, eval_time: 120m}
      - {alertname: NextsampleRestarting, eval_time: 121m}
      - alertname: SamplesMissing
        eval_time: 121m
        exp_alerts:
          - exp_labels: {job: nextsample, chart: a, severity: warning}
            exp_annotations: {summary: Messages for a were lost on the way.}
      - alertname: BrokerSessionLost
        eval_time: 121m
        exp_alerts: &session
          - exp_labels: {job: nextsample, severity: warning}
            exp_annotations:
              summary: The broker lost the daemon's session, and any samples queued in it.
      - {alertname: SamplesMissing, eval_time: 185m}
      - {alertname: BrokerSessionLost, eval_time: 185m}

  - name: a session lost long after the start, and a target that Prometheus does not know
    interval: 1m
    input_series:
      - {series: 'nextsample_sessions_lost_total{job="nextsample"}', values: 0x90 1}
      - {series: 'process_start_time_seconds{job="nextsample"}', values: 0x91}
    alert_rule_test:
      - {alertname: BrokerSessionLost, eval_time: 90m}
      - {alertname: BrokerSessionLost, eval_time: 91m, exp_alerts: *session}
      - {alertname: NextsampleDown, eval_time: 1m, exp_alerts: *down}

  - name: a daemon that is connected but not ready is told apart by the cause
    interval: 1m
    input_series:
      - {series: nextsample_ready, values: 1 0 0 0 0}
      - {series: nextsample_broker_connected, values: 1x4}
      - {series: nextsample_store_writable, values: 1 0 0 1 1}
    alert_rule_test:
      - alertname: StoreFailing
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The store cannot be written, so nothing is charted."}
      - {alertname: BrokerRefuses, eval_time: 2m}
      - {alertname: StoreFailing, eval_time: 4m}
      - alertname: BrokerRefuses
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The broker refuses a subscription, or what the daemon publishes.

  - name: all is well for five minutes, and then is not
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="nextsample"}', values: 0 60x4 300+60x4}
      - {series: nextsample_broker_connections_total, values: 1 2x4 4+2x4}
      - {series: nextsample_backlog_seconds, values: 30x5 60+60x4}
      - {series: nextsample_config_last_reload_successful, values: 1x5 0x4}
      - {series: nextsample_unrouted_messages_total, values: 3x5 4x4}
      - {series: nextsample_internal_errors_total, values: 0x5 1x4}
      - {series: 'nextsample_implausible_time_total{chart="a"}', values: 3x5 4x4}
    promql_expr_test:
      - {expr: 'ALERTS{alertname!="NextsampleDown"}', eval_time: 5m}
    alert_rule_test:
      - alertname: NextsampleRestarting
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: nextsample, severity: warning}
            exp_annotations: {summary: The daemon keeps restarting.}
      - alertname: BrokerConnectionUnsteady
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The daemon keeps losing its connection to the broker.}
      - alertname: FallingBehind
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Samples come faster than they are charted, so alarms are late.
      - alertname: ReloadFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The plant file was refused. The old one runs on, but a restart would fail.
      - alertname: MessagesUnrouted
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Messages arrive for a chart that does not exist.}
      - alertname: InternalError
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A message met a fault in nextsample and was set aside.}
      - alertname: GaugeClockWrong
        eval_time: 10m
        exp_alerts:
          - exp_labels: {chart: a, severity: warning}
            exp_annotations: {summary: Samples for a carry impossible times.}

  - name: failed scrapes resolve nothing, and a recovery shows at the first scrape that sees it
    interval: 1m
    input_series:
      - {series: 'up{instance="a"}', values: 1 1 1 0 1 0x9 1}
      - {series: 'nextsample_alarm_active{instance="a", chart="c"}', values: 1 1 1 stale 1 stale _x9 0}
      - {series: 'nextsample_overdue{instance="a", chart="c"}', values: 1 1 1 stale 1 stale _x9 0}
      - {series: 'nextsample_ready{instance="a"}', values: 0 0 0 stale 0 stale _x9 1}
      - {series: 'nextsample_broker_connected{instance="a"}', values: 1 1 1 stale 1 stale _x9 1}
      - {series: 'nextsample_store_writable{instance="a"}', values: 1 1 1 stale 1 stale _x9 1}
      - {series: 'nextsample_backlog_seconds{instance="a"}', values: 200x2 stale 200 stale _x9 0}
      - {series: 'up{instance="b"}', values: 1 1 1 0 1 0x9 1}
      - {series: 'nextsample_broker_connected{instance="b"}', values: 0 0 0 stale 0 stale _x9 1}
      - {series: 'nextsample_store_writable{instance="b"}', values: 0 0 0 stale 0 stale _x9 1}
      - series: 'nextsample_config_last_reload_successful{instance="b"}'
        values: 0 0 0 stale 0 stale _x9 1
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing", instance!=""})
        eval_time: 2m
        exp_samples: &standing
          - {labels: '{alertname="ChartAlarm"}', value: 1}
          - {labels: '{alertname="SampleOverdue"}', value: 1}
          - {labels: '{alertname="BrokerRefuses"}', value: 1}
          - {labels: '{alertname="FallingBehind"}', value: 1}
          - {labels: '{alertname="BrokerAway"}', value: 1}
          - {labels: '{alertname="StoreFailing"}', value: 1}
          - {labels: '{alertname="ReloadFailed"}', value: 1}
      - {expr: *firing, eval_time: 3m, exp_samples: *standing}
      - {expr: *firing, eval_time: 4m, exp_samples: *standing}
      - {expr: *firing, eval_time: 14m, exp_samples: *standing}
      - {expr: *firing, eval_time: 15m}

  - name: a failed scrape starts no wait again
    interval: 1m
    input_series:
      - {series: 'up{instance="a"}', values: 1 1 0 1x96 0 1x400}
      - {series: 'nextsample_bad_input{instance="a", chart="c"}', values: 1 1 stale 1x96 stale 1 0x399}
      - series: 'nextsample_alarm_acknowledged{instance="a", chart="c"}'
        values: 1 1 stale 1x96 stale 1x379 0
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: &unusable [{labels: '{alertname="ChartInputUnusable"}', value: 1}]
      - {expr: *firing, eval_time: 100m, exp_samples: *unusable}
      - {expr: *firing, eval_time: 102m}
      - expr: *firing
        eval_time: 8h
        exp_samples: [{labels: '{alertname="ChartAlarmNotCleared"}', value: 1}]
      - {expr: *firing, eval_time: 8h1m}

  - name: a failed scrape raises nothing that was muted, and a removed daemon holds nothing
    interval: 1m
    input_series:
      - {series: 'up{instance="a"}', values: 1 1 0 1}
      - {series: 'nextsample_alarm_active{instance="a", chart="c"}', values: 1 1 stale 1}
      - {series: 'nextsample_shelved{instance="a", chart="c"}', values: 1 1 stale 1}
      - {series: 'nextsample_paused{instance="a", chart="c"}', values: 1 1 stale 1}
      - series: 'nextsample_rejected_total{instance="a", chart="c", reason="incomplete"}'
        values: 0 1 stale 1
      - {series: 'up{instance="b"}', values: 1 0 stale}
      - {series: 'nextsample_alarm_active{instance="b", chart="c"}', values: 1 stale}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m}

  - name: unusable input fires, unless SamplesRejected has told of this spell of it
    interval: 1m
    input_series:
      - {series: 'up{instance="a"}', values: 1x19 0 1x39}
      - {series: 'nextsample_bad_input{instance="a", chart="c"}', values: 0 1x18 stale 1x18 0 1x19}
      - series: 'nextsample_rejected_total{instance="a", chart="c", reason="malformed"}'
        values: 0 1x18 stale 1x39
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: [{labels: '{alertname="SamplesRejected"}', value: 1}]
      - {expr: *firing, eval_time: 39m}
    alert_rule_test:
      - {alertname: ChartInputUnusable, eval_time: 45m}
      - alertname: ChartInputUnusable
        eval_time: 46m
        exp_alerts:
          - exp_labels: {instance: a, chart: c, severity: warning}
            exp_annotations: {summary: c hears only what it cannot use.}

  - name: what is counted before the first scrape fires for an hour, through a failed scrape
    interval: 1m
    input_series:
      - {series: 'nextsample_undeliverable_events_total{instance="a"}', values: 1 1 stale 1x66 2}
      - {series: 'nextsample_sessions_lost_total{instance="a"}', values: 1 1 stale 1x67}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0 0 stale 0x67}
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="EventsUndeliverable"}', value: 1}
          - {labels: '{alertname="BrokerSessionLost"}', value: 1}
      - {expr: *firing, eval_time: 60m}
    alert_rule_test:
      - alertname: EventsUndeliverable
        eval_time: 70m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: An event could not be delivered and was set aside. It may be an alarm.

  - name: a shelf mutes no bad part, and a receiver is away
    interval: 1m
    input_series:
      - {series: 'nextsample_alarm_active{chart="bad"}', values: 1x5}
      - {series: 'nextsample_alarm_tolerance{chart="bad"}', values: 1x5}
      - {series: 'nextsample_shelved{chart="bad"}', values: 1x5}
      - {series: 'nextsample_alarm_active{chart="drift"}', values: 1x5}
      - {series: 'nextsample_alarm_tolerance{chart="drift"}', values: 0x5}
      - {series: 'nextsample_shelved{chart="drift"}', values: 1x5}
      - {series: nextsample_failing_receivers, values: 1x5}
    alert_rule_test:
      - alertname: ChartAlarm
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, chart: bad}
            exp_annotations: {summary: "bad has signalled, and nobody has acknowledged it."}
      - alertname: NotificationsFailing
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A receiver of notifications cannot be reached, so someone is not being told.

  - name: one node dies and the other takes its alarm over, and later loses the database
    interval: 1m
    input_series:
      - {series: 'up{instance="1"}', values: 1 0x9}
      - {series: 'nextsample_alarm_active{instance="1", chart="a"}', values: 1 stale}
      - {series: 'nextsample_alarm_active{instance="2", chart="a"}', values: _ _ 0x8}
      - {series: 'nextsample_samples_total{instance="2", chart="a"}', values: _ _ 5x8}
      - {series: 'nextsample_shard_has_owner{instance="1", shard="b"}', values: 0 stale}
      - {series: 'nextsample_shard_has_owner{instance="2", shard="b"}', values: 1x7 0x2}
      - {series: 'nextsample_shard_standbys{instance="2", shard="b"}', values: 1 0x9}
      - {series: 'nextsample_plant_files_differ{instance="2"}', values: 1x5 0x4}
    alert_rule_test:
      - alertname: ChartAlarm
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: "1", chart: a, severity: critical}
            exp_annotations: {summary: "a has signalled, and nobody has acknowledged it."}
      - {alertname: ChartAlarm, eval_time: 2m}
      - {alertname: ShardWithoutOwner, eval_time: 7m}
      - alertname: ShardWithoutOwner
        eval_time: 9m
        exp_alerts:
          - exp_labels: {shard: b, severity: critical}
            exp_annotations: {summary: "No node runs the shard b, so its charts are not watched."}
      - {alertname: ShardWithoutStandby, eval_time: 5m}
      - alertname: ShardWithoutStandby
        eval_time: 6m
        exp_alerts:
          - exp_labels: {shard: b, severity: warning}
            exp_annotations: {summary: No other node could take over the shard b.}
      - alertname: PlantFilesDiffer
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The nodes have different plant files, so a takeover would change the charts.
