# A solar pump: one drive, a breaker input, an alarm, availability and SMS.
# The registers are made up; take yours from the drive's manual.
site: pump7
name: PUMP-7
tags: [east, solar]
timezone: Asia/Kolkata
location: {lat: 17.7, lon: 83.2}
cloud: {url: "ssl://cloud.example.org:8883", password: "${FOREWARN_PASSWORD}", send_every: 1m}
outbox: {max_size: 64MB}
buses:
  - name: rs485
    serial: /dev/ttyUSB0
    baud: 19200
    parity: even
    devices:
      - name: drive
        id: 1
        every: 1s
        timeout: 500ms
        points:
          - {name: frequency, holding: 0, scale: 0.01, unit: Hz}
          - {name: fault, holding: 9, no_value: [0xFFFF]}
          - {name: dc_voltage, input: 4, type: float32, order: CDAB, unit: V}
          - {name: breaker, discrete: 2}
          - {name: service_switch, discrete: 3}
          - {name: run, coil: 0}
      - {name: meter, id: 2, profile: eastron-sdm630}
ports:
  - {port: 2, point: drive.breaker, raised: Breaker tripped, restored: Breaker closed}
alarms:
  - name: undervoltage
    when: drive.dc_voltage < 180
    clear: drive.dc_voltage > 190
    for: 5s
    unless: not daylight
    priority: high
    raised: DC undervoltage
    restored: DC voltage restored
assets:
  - name: pump
    kind: pump
    energy: meter.energy_import
    maintenance_outage: drive.service_switch
    forced_outage: drive.fault != 0
    in_service: drive.frequency > 5
    no_resource: not daylight
    start: {when: drive.run, within: 30s}
modem: {serial: /dev/ttyUSB2, country: IN}
sms: {password: "${FOREWARN_SMS_PASSWORD}", phonebook: ["+447700900123"]}
