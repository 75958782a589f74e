# A hydrogen fuel cell that backs up a 48 V battery. The gateway starts it when
# the battery runs down, and counts whether it started. It is no safety system:
# the cell's own controller must shut off the gas.
# The registers and limits are made up; take yours from the manual.
site: mast-12
name: MAST-12
tags: [fuel-cell]
timezone: Europe/London
cloud: {url: "ssl://cloud.example.org:8883", password: "${FOREWARN_PASSWORD}", send_every: 1m}
buses:
  - name: lan
    tcp: 192.168.1.20:502
    devices:
      - name: cell
        every: 2s
        heartbeat: 10m
        points:
          - {name: battery, input: 0, scale: 0.01, unit: V, deadband: 0.2}
          - {name: current, input: 1, scale: 0.1, unit: A, deadband: 1}
          - {name: stack_temp, input: 2, type: int16, scale: 0.1, unit: degC, deadband: 1}
          - {name: tank, input: 3, scale: 0.1, unit: bar, deadband: 1%}
          - {name: hydrogen, input: 4, unit: ppm, deadband: 100}
          - {name: fault, input: 5}
          - {name: energy, input: 6, type: uint32, scale: 0.1, unit: kWh}
          - {name: command, holding: 0}
          - {name: vent, holding: 1, bit: 3}
channels:
  - {name: tank, point: cell.tank, low: 30, hysteresis: 10, for: 1m, low_text: Hydrogen low. Order cylinders, normal_text: Hydrogen refilled}
  - {name: stack, point: cell.stack_temp, low: 2, high: 75, hysteresis: 3, for: 30s}
  - {name: hydrogen, point: cell.hydrogen, high: 4000, hysteresis: 2000, priority: high, high_text: Hydrogen in the cabinet}
alarms:
  - name: leak
    when: rate(cell.tank, 30m) < -5
    unless: cell.current > 1 or not stuck(cell.command, 30m)
    priority: high
    raised: Tank pressure falling while the cell is idle
    restored: Tank pressure steady
outputs:
  - {name: run, point: cell.command, on: 2, off: 1, when: cell.battery < 47, for: 30s, clear: cell.battery > 53.5, clear_for: 5m}
  - {name: vent, point: cell.vent, when: cell.hydrogen > 2000, clear_for: 10m}
assets:
  - name: fuel cell
    kind: fuel cell
    energy: cell.energy
    forced_outage: cell.fault != 0
    in_service: cell.current > 1
    start: {when: cell.command == 2, within: 2m}
modem: {serial: /dev/ttyUSB2, country: GB}
sms: {password: "${FOREWARN_SMS_PASSWORD}", phonebook: ["+447700900123"]}
