# One Modbus RTU device on a USB RS-485 adapter. docs/reference/site-file.md lists every key.
site: site1
cloud:
  url: tcp://127.0.0.1:1883         # ssl://HOST:8883 for a cloud on another machine
  password: "${FOREWARN_PASSWORD}"  # given when the site is added to the cloud
buses:
  - name: rs485
    serial: /dev/ttyUSB0
    baud: 9600
    parity: none
    devices:
      - name: meter
        id: 1
        every: 5s
        points:
          # Addresses count from 0: a manual's 40001 is usually holding: 0.
          - {name: voltage, holding: 0, type: uint16, scale: 0.1, unit: V}
alarms:
  - name: undervoltage
    when: meter.voltage < 200
    clear: meter.voltage > 210
    for: 10s
    raised: Supply voltage low
    restored: Supply voltage back to normal
