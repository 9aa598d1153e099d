# promtool test rules deploy/prometheus/alerts_test.yml
rule_files:
  - alerts.yml
evaluation_interval: 10s

tests:
  - name: a run that is stuck or gone alerts, and one that goes on or has ended does not
    interval: 10s
    input_series:
      - {series: 'colme_tick{instance="stuck"}', values: 0+10x6 60x180}
      - {series: 'colme_final_tick{instance="stuck"}', values: 2500x186}
      - {series: 'colme_tick{instance="gone"}', values: 0+20x6 stale}
      - {series: 'colme_final_tick{instance="gone"}', values: 2500x6 stale}
      - {series: 'colme_tick{instance="going"}', values: 0+1x186}
      - {series: 'colme_final_tick{instance="going"}', values: 2500x186}
      - {series: 'colme_tick{instance="ended"}', values: 0+500x5 stale}
      - {series: 'colme_final_tick{instance="ended"}', values: 2500x5 stale}
      - {series: 'colme_tick{instance="lingering"}', values: 0+500x5 2500x180}
      - {series: 'colme_final_tick{instance="lingering"}', values: 2500x186}
    alert_rule_test:
      - {alertname: ColmeRunStalled, eval_time: 3m, exp_alerts: []}
      - alertname: ColmeRunStalled
        eval_time: 5m
        exp_alerts:
          - &stuck
            exp_labels: {instance: stuck, severity: critical}
            exp_annotations:
              summary: The run on stuck is stuck at tick 60.
              description: &read Read its log. If it has ended, go on with `colme resume`.
          - exp_labels: {instance: gone, severity: critical}
            exp_annotations:
              summary: The run on gone is stuck at tick 120.
              description: *read
      - {alertname: ColmeRunStalled, eval_time: 20m, exp_alerts: [*stuck]}

  - name: only a busy shard that is far slower than the rest is a straggler
    interval: 10s
    input_series:
      - {series: 'colme_shard_busy_seconds_total{instance="uneven", shard="0"}', values: 0+2x30}
      - {series: 'colme_shard_busy_seconds_total{instance="uneven", shard="1"}', values: 0+9x30}
      - {series: 'colme_shard_busy_seconds_total{instance="even", shard="0"}', values: 0+8x30}
      - {series: 'colme_shard_busy_seconds_total{instance="even", shard="1"}', values: 0+9x30}
      - {series: 'colme_shard_busy_seconds_total{instance="paced", shard="0"}', values: 0+0.1x30}
      - {series: 'colme_shard_busy_seconds_total{instance="paced", shard="1"}', values: 0+1x30}
      - {series: 'colme_shard_busy_seconds_total{instance="recovered", shard="0"}', values: 0+9x30}
      - {series: 'colme_shard_busy_seconds_total{instance="recovered", shard="1"}', values: 40x30}
    alert_rule_test:
      - {alertname: ColmeStraggler, eval_time: 2m, exp_alerts: []}
      - alertname: ColmeStraggler
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: uneven, shard: "1", severity: warning}
            exp_annotations:
              summary: Shard 1 of the run on uneven holds the others up.
              description: colme_shard_info names its node. See what else uses that node's CPUs.

  - name: collaboration that stays worse than local alerts, and a bad start does not
    interval: 1m
    input_series:
      - {series: 'colme_mse{instance="mixed", estimator="collaborative"}', values: 0.3x10}
      - {series: 'colme_mse{instance="mixed", estimator="local"}', values: 0.1x10}
      - {series: 'colme_mse{instance="learning", estimator="collaborative"}', values: 0.3x3 0.01x6}
      - {series: 'colme_mse{instance="learning", estimator="local"}', values: 0.1x10}
      - {series: 'colme_mse{instance="alone", estimator="collaborative"}', values: 0.1x10}
      - {series: 'colme_mse{instance="alone", estimator="local"}', values: 0.1x10}
      - {series: 'colme_mse{instance="file", estimator="collaborative"}', values: 0.3x10}
      - {series: 'colme_mse{instance="file", estimator="local"}', values: 0.1x10}
      - {series: 'colme_run_info{instance="file", readings="recorded"}', values: 1x10}
      - {series: 'colme_run_info{instance="mixed", readings="synthetic"}', values: 1x10}
    alert_rule_test:
      - {alertname: ColmeWorseThanLocal, eval_time: 3m, exp_alerts: []}
      - alertname: ColmeWorseThanLocal
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: mixed, severity: warning}
            exp_annotations:
              summary: The run on mixed has 3.0 times the error of agents alone.
              description: Wrong links are probably still up. See colme_wrong_links_ratio, and try more folds.

  - name: a live run with long ticks is not stuck, and neither is one that was ended
    interval: 10s
    input_series:
      - {series: 'colme_tick{instance="hourly"}', values: 3x60}
      - {series: 'colme_final_tick{instance="hourly"}', values: 1000000x60}
      - {series: 'colme_live_lag_seconds{instance="hourly"}', values: 0x60}
      - {series: 'colme_tick{instance="ended"}', values: 0+10x6 stale}
      - {series: 'colme_final_tick{instance="ended"}', values: 1000000x5 60 stale}
      - {series: 'colme_tick{instance="stuck"}', values: 60x60}
      - {series: 'colme_final_tick{instance="stuck"}', values: 1000000x60}
      - {series: 'colme_live_lag_seconds{instance="stuck"}', values: 0+10x60}
    alert_rule_test:
      - {alertname: ColmeRunStalled, eval_time: 6m, exp_alerts: [*stuck]}

  - name: a broker that stays away alerts, and one that restarts or outlives the run does not
    interval: 10s
    input_series:
      - {series: 'colme_live_connected{instance="lost"}', values: 1x5 0x20 1x10}
      - {series: 'colme_tick{instance="lost"}', values: 0+10x40}
      - {series: 'colme_final_tick{instance="lost"}', values: 1000000x40}
      - {series: 'colme_live_connected{instance="restarted"}', values: 1x14 0x3 1x20}
      - {series: 'colme_tick{instance="restarted"}', values: 0+10x40}
      - {series: 'colme_final_tick{instance="restarted"}', values: 1000000x40}
      - {series: 'colme_live_connected{instance="ended"}', values: 0x40}
      - {series: 'colme_tick{instance="ended"}', values: 60x40}
      - {series: 'colme_final_tick{instance="ended"}', values: 60x40}
    alert_rule_test:
      - alertname: ColmeBrokerLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: lost, severity: critical}
            exp_annotations:
              summary: The run on lost has lost its MQTT broker.
              description: It keeps trying. Check the broker and the network; its log names the cause.
      - {alertname: ColmeBrokerLost, eval_time: 5m, exp_alerts: []}

  - name: no readings alert, unless ticks are long or the run has ended
    interval: 10s
    input_series:
      - {series: 'colme_live_reading_age_seconds{instance="quiet"}', values: 0+10x30}
      - {series: 'colme_live_tick_seconds{instance="quiet"}', values: 1x30}
      - {series: 'colme_tick{instance="quiet"}', values: 0+10x30}
      - {series: 'colme_final_tick{instance="quiet"}', values: 1000000x30}
      - {series: 'colme_live_reading_age_seconds{instance="hourly"}', values: 0+10x30}
      - {series: 'colme_live_tick_seconds{instance="hourly"}', values: 3600x30}
      - {series: 'colme_tick{instance="hourly"}', values: 3x30}
      - {series: 'colme_final_tick{instance="hourly"}', values: 1000000x30}
      - {series: 'colme_live_reading_age_seconds{instance="ended"}', values: 0+10x30}
      - {series: 'colme_live_tick_seconds{instance="ended"}', values: 1x30}
      - {series: 'colme_tick{instance="ended"}', values: 60x30}
      - {series: 'colme_final_tick{instance="ended"}', values: 60x30}
    alert_rule_test:
      - {alertname: ColmeNoReadings, eval_time: 100s, exp_alerts: []}
      - alertname: ColmeNoReadings
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: quiet, severity: warning}
            exp_annotations:
              summary: The run on quiet has had no reading for 3m 0s.
              description: Its estimates are getting old. See colme_live_dropped_total, and try `colme listen`.

  - name: a backlog that lasts alerts, and one that drains does not
    interval: 1m
    input_series:
      - {series: 'colme_live_backlog_seconds{instance="behind"}', values: 0+60x10}
      - {series: 'colme_live_tick_seconds{instance="behind"}', values: 1x10}
      - {series: 'colme_tick{instance="behind"}', values: 0+60x10}
      - {series: 'colme_final_tick{instance="behind"}', values: 1000000x10}
      - {series: 'colme_live_backlog_seconds{instance="burst"}', values: 0x4 180 120 60 0x3}
      - {series: 'colme_live_tick_seconds{instance="burst"}', values: 1x10}
      - {series: 'colme_tick{instance="burst"}', values: 0+60x10}
      - {series: 'colme_final_tick{instance="burst"}', values: 1000000x10}
    alert_rule_test:
      - alertname: ColmeBacklog
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: behind, severity: warning}
            exp_annotations:
              summary: The run on behind is 7m 0s behind a device.
              description: Readings come faster than ticks take them. Lower live.tick_seconds.

  - name: a sensor that stays odd alerts, and one that recovers does not
    interval: 1m
    input_series:
      - {series: 'colme_live_odd_sensor{device="hall", health="stuck"}', values: 1x20}
      - {series: 'colme_live_odd_sensor{device="loft", health="silent"}', values: 1x5 stale}
    alert_rule_test:
      - alertname: ColmeOddSensor
        eval_time: 12m
        exp_alerts:
          - exp_labels: {device: hall, health: stuck, severity: warning}
            exp_annotations:
              summary: The sensor hall is stuck.
              description: Its published estimates say since when, and how far it reads from its peers.
