rule_files: [../../../deploy/prometheus/forewarn.rules.yml]
tests:
  # All is well for half an hour, and then everything fails.
  - interval: 1m
    input_series:
      - {series: 'up{job="forewarn",instance="a"}', values: 1x30 0x30}
      - {series: 'forewarn_healthy{job="forewarn",instance="b"}', values: 1x30 0x30}
      - {series: 'forewarn_leader{job="forewarn",instance="a"}', values: 1x30 stale}
      - {series: 'forewarn_leader{job="forewarn",instance="b"}', values: 0x60}
      - {series: 'forewarn_sites{job="forewarn",state="connected"}', values: 290x30 100x30}
      - {series: 'forewarn_sites{job="forewarn",state="disconnected"}', values: 10x30 200x30}
      - {series: forewarn_notifications_oldest_wait_seconds, values: 0x30 0+60x30}
      - {series: forewarn_ingest_dropped_messages_total, values: 7x30 7+9x30}
      - {series: forewarn_influx_failing, values: 0x30 1x30}
      - {series: forewarn_disk_free_bytes, values: 50x30 5x30}
      - {series: forewarn_disk_size_bytes, values: 100x60}
    promql_expr_test:
      - {expr: count(ALERTS), eval_time: 29m, exp_samples: []}
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 59m, exp_samples: [{labels: "{}", value: 8}]}
