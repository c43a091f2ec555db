# docs/it/alerts.md says what to do about each alert.
#
# A failed scrape ends every series of the daemon, which would resolve an alert on a gauge and start
# its wait again. So each such alert ends in "or it was pending or firing, and the scrape failed".
# keep_firing_for would not do: it holds no pending alert, and delays every real recovery. A chart
# that another node has taken over is no longer held.
groups:
  - name: nextsample-charts
    rules:
      # Pausing does not mute it: a line is often stopped because of the alarm. Nor does a shelf
      # mute a bad part.
      - alert: ChartAlarm
        expr: >
          nextsample_alarm_active == 1
          unless nextsample_alarm_acknowledged == 1
          unless (nextsample_shelved == 1 unless nextsample_alarm_tolerance == 1)
          or max without (alertname, alertstate, severity) (ALERTS{alertname="ChartAlarm"})
          and on (job, instance) up == 0 unless on (job, chart) nextsample_samples_total
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.chart }} has signalled, and nobody has acknowledged it."

      - alert: ChartAlarmNotCleared
        expr: >
          nextsample_alarm_acknowledged == 1
          unless (nextsample_shelved == 1 unless nextsample_alarm_tolerance == 1)
          unless nextsample_paused == 1
          or max without (alertname, alertstate, severity) (ALERTS{alertname="ChartAlarmNotCleared"})
          and on (job, instance) up == 0 unless on (job, chart) nextsample_samples_total
        for: 8h
        labels: {severity: warning}
        annotations:
          summary: "The alarm of {{ $labels.chart }} was acknowledged 8 hours ago and still stands."

      # The daemon has allowed the grace period already. Without a broker every chart falls due,
      # for one cause that has its own alert.
      - alert: SampleOverdue
        expr: >
          nextsample_overdue == 1
          unless nextsample_paused == 1
          unless on (job, instance) nextsample_broker_connected == 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="SampleOverdue"})
          and on (job, instance) up == 0 unless on (job, chart) nextsample_samples_total
        labels: {severity: warning}
        annotations:
          summary: "The sample for {{ $labels.chart }} has not come."

      # The daemon has weighed the evidence already. This is work for an engineer, not an operator.
      - alert: FalseAlarmPromiseBroken
        expr: >
          nextsample_promise_broken == 1
          or max without (alertname, alertstate, severity) (ALERTS{alertname="FalseAlarmPromiseBroken"})
          and on (job, instance) up == 0 unless on (job, chart) nextsample_samples_total
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.chart }} signals without a known cause far more often than its design promised."

      # Whoever mistypes a command is told in the reply.
      - alert: SamplesRejected
        expr: >
          increase(nextsample_rejected_total{reason!~"paused|bad_command"}[15m]) > 0
          unless ignoring (reason) last_over_time(nextsample_paused[15m]) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.chart }} rejects input as {{ $labels.reason }}."

      # A rejection leaves bad_input at 1 until the next point, which may be long after its alert.
      - record: chart:nextsample_bad_input:reported
        expr: >
          nextsample_bad_input == 1
          and on (job, instance, chart)
          (ALERTS{alertname="SamplesRejected"} or chart:nextsample_bad_input:reported)
          or chart:nextsample_bad_input:reported and on (job, instance) up == 0

      - alert: ChartInputUnusable
        expr: >
          nextsample_bad_input == 1
          unless chart:nextsample_bad_input:reported
          or max without (alertname, alertstate, severity) (ALERTS{alertname="ChartInputUnusable"})
          and on (job, instance) up == 0 unless on (job, chart) nextsample_samples_total
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.chart }} hears only what it cannot use."

      # A queue overflows while the daemon is away, and the gap is counted as soon as it is back.
      # Holding the last value through the outage gives increase() something to compare with.
      - record: chart:nextsample_missing_messages:held
        expr: >
          nextsample_missing_messages_total
          or (chart:nextsample_missing_messages:held and on (job, instance) up == 0)

      - alert: SamplesMissing
        expr: increase(chart:nextsample_missing_messages:held[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Messages for {{ $labels.chart }} were lost on the way."

      - alert: GaugeClockWrong
        expr: increase(nextsample_implausible_time_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Samples for {{ $labels.chart }} carry impossible times."

  - name: nextsample-daemon
    rules:
      - alert: NextsampleDown
        expr: up{job="nextsample"} == 0 or absent(up{job="nextsample"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon does not answer, so it watches no chart.

      - alert: NextsampleRestarting
        expr: changes(process_start_time_seconds{job="nextsample"}[30m]) > 3
        labels: {severity: warning}
        annotations:
          summary: The daemon keeps restarting.

      - alert: BrokerAway
        expr: >
          nextsample_broker_connected == 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="BrokerAway"})
          and on (job, instance) up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon cannot reach the broker, or is not let in.

      - alert: BrokerRefuses
        expr: >
          nextsample_ready == 0
          and nextsample_broker_connected == 1
          and nextsample_store_writable == 1
          or max without (alertname, alertstate, severity) (ALERTS{alertname="BrokerRefuses"})
          and on (job, instance) up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The broker refuses a subscription, or what the daemon publishes.

      - alert: BrokerConnectionUnsteady
        expr: increase(nextsample_broker_connections_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: The daemon keeps losing its connection to the broker.

      # The loss is mostly found on starting, before a scrape could see the counter at 0.
      - alert: BrokerSessionLost
        expr: >
          increase(nextsample_sessions_lost_total[1h]) > 0
          or last_over_time(nextsample_sessions_lost_total[1h]) > 0
          and time() - last_over_time(process_start_time_seconds[1h]) < 3600
        labels: {severity: warning}
        annotations:
          summary: The broker lost the daemon's session, and any samples queued in it.

      - alert: StoreFailing
        expr: >
          nextsample_store_writable == 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="StoreFailing"})
          and on (job, instance) up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The store cannot be written, so nothing is charted.

      - alert: FallingBehind
        expr: >
          nextsample_backlog_seconds > 120
          or max without (alertname, alertstate, severity) (ALERTS{alertname="FallingBehind"})
          and on (job, instance) up == 0
        labels: {severity: warning}
        annotations:
          summary: Samples come faster than they are charted, so alarms are late.

      - alert: NotificationsFailing
        expr: >
          nextsample_failing_receivers > 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="NotificationsFailing"})
          and on (job, instance) up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A receiver of notifications cannot be reached, so someone is not being told.

      - alert: ReloadFailed
        expr: >
          nextsample_config_last_reload_successful == 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="ReloadFailed"})
          and on (job, instance) up == 0
        labels: {severity: warning}
        annotations:
          summary: The plant file was refused. The old one runs on, but a restart would fail.

      - alert: MessagesUnrouted
        expr: increase(nextsample_unrouted_messages_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Messages arrive for a chart that does not exist.

      # What was left unsent is tried on starting, before a scrape could see the counter at 0.
      - alert: EventsUndeliverable
        expr: >
          increase(nextsample_undeliverable_events_total[1h]) > 0
          or last_over_time(nextsample_undeliverable_events_total[1h]) > 0
          and time() - last_over_time(process_start_time_seconds[1h]) < 3600
        labels: {severity: warning}
        annotations:
          summary: An event could not be delivered and was set aside. It may be an alarm.

      - alert: InternalError
        expr: increase(nextsample_internal_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A message met a fault in nextsample and was set aside.

  # Only nodes on PostgreSQL have these metrics. All of them tell of every shard.
  - name: nextsample-nodes
    rules:
      - alert: ShardWithoutOwner
        expr: max without (instance) (nextsample_shard_has_owner) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No node runs the shard {{ $labels.shard }}, so its charts are not watched."

      - alert: ShardWithoutStandby
        expr: max without (instance) (nextsample_shard_standbys) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No other node could take over the shard {{ $labels.shard }}."

      - alert: PlantFilesDiffer
        expr: max without (instance) (nextsample_plant_files_differ) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The nodes have different plant files, so a takeover would change the charts.
