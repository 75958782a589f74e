apiVersion: 1
providers:
  - name: Forewarn
    type: file
    options:
      path: /var/lib/grafana/dashboards/forewarn # put forewarn.json here
