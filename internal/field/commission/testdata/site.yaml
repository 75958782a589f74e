site: demo
cloud: {url: "tcp://127.0.0.1:1883", password: "${DEMO_PASSWORD}"}
buses:
  - name: rs485
    serial: /dev/serial/by-id/usb-adapter
    baud: 9600
    parity: none
    devices:
      - name: drive
        id: 1
        every: 1s
        timeout: 500ms
        points:
          - {name: frequency, holding: 0, type: uint16, scale: 0.01, unit: Hz}
          - {name: torque, holding: 1, type: int16, no_value: [0x8000], unit: "%"}
          - {name: dc_voltage, input: 4, type: float32, order: CDAB, unit: V}
          - {name: breaker, discrete: 2}
ports:
  - {port: 2, point: drive.breaker, raised: CB Operated, restored: CB Restored}
alarms:
  - {name: undervoltage, when: drive.dc_voltage < 180, for: 5s, priority: high}
assets:
  - {name: pump1, in_service: drive.frequency > 5}
