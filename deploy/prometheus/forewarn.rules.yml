# Faults that the cloud may be unable to report itself. Sites' alarms are its own job.
groups:
  - name: forewarn
    rules:
      - alert: ForewarnDown
        expr: up{job="forewarn"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: ForewarnUnhealthy
        expr: avg_over_time(forewarn_healthy[5m]) < 0.5
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot take or store records; /healthz says why."}
      - alert: ForewarnNoLeader
        expr: sum by (job) (forewarn_leader) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: No process is running the alarms and notifications.}
      - alert: ForewarnMostSitesGone
        expr: sum by (job) (forewarn_sites{state="disconnected"}) > sum by (job) (forewarn_sites{state="connected"})
        for: 15m
        labels: {severity: critical}
        annotations: {summary: Most sites are disconnected.}
      - alert: ForewarnNotificationsStuck
        expr: forewarn_notifications_oldest_wait_seconds > 900
        labels: {severity: critical}
        annotations: {summary: A notification has waited more than 15 minutes.}
      - alert: ForewarnOverloaded
        expr: rate(forewarn_ingest_dropped_messages_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Messages reach {{ $labels.instance }} faster than it stores them."}
      - alert: ForewarnInfluxFailing
        expr: forewarn_influx_failing == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: InfluxDB takes no writes; they wait in the database.}
      - alert: ForewarnDiskFilling
        expr: forewarn_disk_free_bytes / forewarn_disk_size_bytes < 0.1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The disk of {{ $labels.instance }} is over 90% full."}
