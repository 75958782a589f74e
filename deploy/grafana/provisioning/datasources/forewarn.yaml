# Grafana fills in the variables from its own environment.
apiVersion: 1
datasources:
  - name: Forewarn
    uid: forewarn
    type: influxdb
    access: proxy
    url: $FOREWARN_INFLUX_URL
    jsonData:
      dbName: forewarn # the cloud's --influx-bucket, without any /POLICY
      httpMode: POST
      timeInterval: 10s
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $FOREWARN_INFLUX_READ_TOKEN
