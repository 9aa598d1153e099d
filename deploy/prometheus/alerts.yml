groups:
  - name: colme
    rules:
      # Looks back, because a coordinator that is frozen or dead has no current series.
      # A live run whose ticks are long is not stuck while it keeps to its clock.
      - alert: ColmeRunStalled
        expr: |
          last_over_time(colme_tick[15m]) < last_over_time(colme_final_tick[15m])
          unless changes(colme_tick[2m]) > 0
          unless colme_live_lag_seconds < 60
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The run on {{ $labels.instance }} is stuck at tick {{ $value | printf "%.0f" }}.
          description: Read its log. If it has ended, go on with `colme resume`.

      # A shard that is idle half the time holds nobody up. One that a recovery dropped does no work.
      - alert: ColmeStraggler
        expr: |
          (rate(colme_shard_busy_seconds_total[1m]) > 0.5)
          > ignoring (shard) group_left ()
          1.5 * quantile without (shard) (0.5, rate(colme_shard_busy_seconds_total[1m]) > 0)
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: Shard {{ $labels.shard }} of the run on {{ $labels.instance }} holds the others up.
          description: colme_shard_info names its node. See what else uses that node's CPUs.

      # Every run starts worse than local, until its wrong links are cut. Recorded readings have no truth:
      # each agent's own final mean stands in, so there local always wins in the end.
      - alert: ColmeWorseThanLocal
        expr: |
          colme_mse{estimator="collaborative"} / ignoring (estimator) colme_mse{estimator="local"} > 1.1
          unless on (job, instance) colme_run_info{readings="recorded"}
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The run on {{ $labels.instance }} has {{ $value | printf "%.1f" }} times the error of agents alone.
          description: Wrong links are probably still up. See colme_wrong_links_ratio, and try more folds.

      - alert: ColmeBrokerLost
        expr: colme_live_connected == 0 and colme_tick < colme_final_tick
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The run on {{ $labels.instance }} has lost its MQTT broker.
          description: It keeps trying. Check the broker and the network; its log names the cause.

      - alert: ColmeNoReadings
        expr: |
          colme_live_reading_age_seconds > 120
          and colme_live_reading_age_seconds > 5 * colme_live_tick_seconds
          and colme_tick < colme_final_tick
        labels:
          severity: warning
        annotations:
          summary: The run on {{ $labels.instance }} has had no reading for {{ $value | humanizeDuration }}.
          description: Its estimates are getting old. See colme_live_dropped_total, and try `colme listen`.

      - alert: ColmeBacklog
        expr: colme_live_backlog_seconds > 30 * colme_live_tick_seconds and colme_tick < colme_final_tick
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The run on {{ $labels.instance }} is {{ $value | humanizeDuration }} behind a device.
          description: Readings come faster than ticks take them. Lower live.tick_seconds.

      - alert: ColmeOddSensor
        expr: colme_live_odd_sensor == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The sensor {{ $labels.device }} is {{ $labels.health }}.
          description: Its published estimates say since when, and how far it reads from its peers.
