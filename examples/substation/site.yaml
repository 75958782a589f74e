# A substation bay: protection contacts on the gateway's own GPIO lines, timed
# by the kernel, a transformer monitor on RS-485, a siren and a cooling fan.
# The registers and line numbers are made up; take yours from the manuals.
site: north-132
name: NORTH-132KV
tags: [substation]
timezone: Asia/Kolkata
cloud: {url: "ssl://cloud.example.org:8883", password: "${FOREWARN_PASSWORD}"}
gpio:
  - name: bay
    chip: gpiochip0
    heartbeat: 15m
    lines:
      - {name: busbar_trip, line: 17, bias: pull_up, active: low}
      - {name: buchholz, line: 27, bias: pull_up, active: low}
      - {name: breaker_open, line: 22, bias: pull_up, active: low}
      - {name: earthed, line: GPIO23, bias: pull_up, active: low}
      - {name: siren, line: 24, direction: output}
buses:
  - name: rs485
    serial: /dev/ttyUSB0
    devices:
      - name: t1
        id: 1
        every: 2s
        points:
          - {name: oil, input: 0, type: int16, scale: 0.1, unit: degC, deadband: 0.5}
          - {name: load, input: 1, scale: 0.1, unit: A, deadband: 2%}
          - {name: station_dc, input: 2, scale: 0.1, unit: V, deadband: 1}
          - {name: fan, coil: 0}
ports:
  - {port: 1, point: bay.busbar_trip, debounce: 10ms, priority: high, raised: BUSBAR Protection Operated, restored: BUSBAR Protection Restored}
  - {port: 2, point: bay.buchholz, debounce: 10ms, priority: high, raised: T1 Buchholz Operated, restored: T1 Buchholz Restored}
  - {port: 3, point: bay.breaker_open, debounce: 20ms, raised: T1 CB Opened, restored: T1 CB Closed}
channels:
  - {name: oil, point: t1.oil, high: 90, hysteresis: 5, for: 30s, high_text: T1 oil hot. Check fans, normal_text: T1 oil normal}
  - {name: station_dc, point: t1.station_dc, low: 99, high: 126, hysteresis: 2, for: 10s, priority: high}
alarms:
  - name: oil_rising
    when: rate(t1.oil, 10m) > 8
    clear: rate(t1.oil, 10m) < 2
    raised: T1 oil rising fast
    restored: T1 oil no longer rising
  - name: load_frozen
    when: stuck(t1.load, 1h)
    unless: bay.breaker_open
    priority: low
    raised: T1 load reading has not moved for an hour
outputs:
  - {name: siren, point: bay.siren, when: bay.buchholz, for: 200ms}
  - {name: fan, point: t1.fan, when: t1.oil > 70, clear: t1.oil < 60}
assets:
  - name: T1
    kind: transformer
    maintenance_outage: bay.earthed
    forced_outage: bay.breaker_open
    in_service: t1.load > 1
modem: {serial: /dev/ttyUSB2, country: IN}
sms: {password: "${FOREWARN_SMS_PASSWORD}", phonebook: ["+447700900123"], min_priority: medium}
