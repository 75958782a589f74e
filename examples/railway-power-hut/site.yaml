# A railway signalling power hut: 24 contacts and 8 voltages on two I/O nodes.
# The registers and limits are made up; take yours from the manuals.
site: hut-41
name: HUT-41
tags: [signalling]
timezone: Asia/Kolkata
cloud: {url: "ssl://cloud.example.org:8883", password: "${FOREWARN_PASSWORD}", send_every: 1m}
buses:
  - name: rs485
    serial: /dev/ttyUSB0
    devices:
      - name: di
        id: 1
        every: 250ms
        timeout: 200ms
        heartbeat: 15m
        points:
          - {name: mains_fail, discrete: 0}
          - {name: standby_fail, discrete: 1}
          - {name: generator_on, discrete: 2}
          - {name: fuel_low, discrete: 3}
          - {name: rectifier1, discrete: 4}
          - {name: rectifier2, discrete: 5}
          - {name: rectifier3, discrete: 6}
          - {name: rectifier4, discrete: 7}
          - {name: inverter1, discrete: 8}
          - {name: inverter2, discrete: 9}
          - {name: on_bypass, discrete: 10}
          - {name: converter1, discrete: 11}
          - {name: converter2, discrete: 12}
          - {name: converter3, discrete: 13}
          - {name: converter4, discrete: 14}
          - {name: surge_mains, discrete: 15}
          - {name: surge_signal, discrete: 16}
          - {name: battery_fuse, discrete: 17}
          - {name: earth_leak, discrete: 18}
          - {name: signal_fuse, discrete: 19}
          - {name: fan_fail, discrete: 20}
          - {name: smoke, discrete: 21}
          - {name: flood, discrete: 22}
          - {name: door, discrete: 23}
      - name: volts
        id: 2
        every: 1s
        timeout: 200ms
        heartbeat: 15m
        points:
          - {name: mains, input: 0, scale: 0.1, unit: V, deadband: 5}
          - {name: signal_ac, input: 1, scale: 0.1, unit: V, deadband: 2}
          - {name: track_ac, input: 2, scale: 0.1, unit: V, deadband: 2}
          - {name: battery, input: 3, scale: 0.1, unit: V, deadband: 0.5}
          - {name: points_dc, input: 4, scale: 0.1, unit: V, deadband: 1}
          - {name: relay_dc, input: 5, scale: 0.1, unit: V, deadband: 0.3}
          - {name: axle_dc, input: 6, scale: 0.1, unit: V, deadband: 0.3}
          - {name: block_dc, input: 7, scale: 0.1, unit: V, deadband: 0.2}
ports:
  - {port: 1, point: di.mains_fail, debounce: 500ms, priority: high, raised: Mains failed, restored: Mains restored}
  - {port: 2, point: di.standby_fail, debounce: 500ms, raised: Standby supply failed, restored: Standby supply restored}
  - {port: 3, point: di.generator_on, debounce: 500ms, priority: low, raised: Generator running, restored: Generator stopped}
  - {port: 4, point: di.fuel_low, debounce: 500ms, raised: Generator fuel low, restored: Generator fuel normal}
  - {port: 5, point: di.rectifier1, debounce: 500ms, raised: Rectifier 1 failed, restored: Rectifier 1 restored}
  - {port: 6, point: di.rectifier2, debounce: 500ms, raised: Rectifier 2 failed, restored: Rectifier 2 restored}
  - {port: 7, point: di.rectifier3, debounce: 500ms, raised: Rectifier 3 failed, restored: Rectifier 3 restored}
  - {port: 8, point: di.rectifier4, debounce: 500ms, raised: Rectifier 4 failed, restored: Rectifier 4 restored}
  - {port: 9, point: di.inverter1, debounce: 500ms, raised: Inverter 1 failed, restored: Inverter 1 restored}
  - {port: 10, point: di.inverter2, debounce: 500ms, raised: Inverter 2 failed, restored: Inverter 2 restored}
  - {port: 11, point: di.on_bypass, debounce: 500ms, raised: Signals on bypass, restored: Signals back on inverter}
  - {port: 12, point: di.converter1, debounce: 500ms, raised: DC converter 1 failed, restored: DC converter 1 restored}
  - {port: 13, point: di.converter2, debounce: 500ms, raised: DC converter 2 failed, restored: DC converter 2 restored}
  - {port: 14, point: di.converter3, debounce: 500ms, raised: DC converter 3 failed, restored: DC converter 3 restored}
  - {port: 15, point: di.converter4, debounce: 500ms, raised: DC converter 4 failed, restored: DC converter 4 restored}
  - {port: 16, point: di.surge_mains, debounce: 500ms, raised: Mains surge protector spent, restored: Mains surge protector replaced}
  - {port: 17, point: di.surge_signal, debounce: 500ms, raised: Signal surge protector spent, restored: Signal surge protector replaced}
  - {port: 18, point: di.battery_fuse, debounce: 500ms, priority: high, raised: Battery fuse blown, restored: Battery fuse replaced}
  - {port: 19, point: di.earth_leak, debounce: 500ms, raised: Earth leakage, restored: Earth leakage cleared}
  - {port: 20, point: di.signal_fuse, debounce: 500ms, priority: high, raised: Signal fuse blown, restored: Signal fuse replaced}
  - {port: 21, point: di.fan_fail, debounce: 500ms, priority: low, raised: Hut fan failed, restored: Hut fan restored}
  - {port: 22, point: di.smoke, debounce: 500ms, priority: high, raised: Smoke in hut, restored: Smoke cleared}
  - {port: 23, point: di.flood, debounce: 500ms, raised: Water in hut, restored: Water cleared}
  - {port: 24, point: di.door, debounce: 500ms, priority: low, raised: Door open, restored: Door closed}
channels:
  - {name: mains, point: volts.mains, low: 195, high: 260, hysteresis: 5, for: 10s, unless: di.mains_fail, priority: low}
  - {name: signal_ac, point: volts.signal_ac, low: 100, high: 120, hysteresis: 2, for: 2s, priority: high}
  - {name: track_ac, point: volts.track_ac, low: 100, high: 120, hysteresis: 2, for: 2s, priority: high}
  - name: battery
    point: volts.battery
    low: 105
    high: 130
    hysteresis: 3
    for: 30s
    low_priority: high
    low_text: Battery low. Start the generator
    high_text: Battery overcharged
    normal_text: Battery normal
  - {name: points_dc, point: volts.points_dc, low: 99, high: 130, hysteresis: 2, for: 10s}
  - {name: relay_dc, point: volts.relay_dc, low: 22, high: 29, hysteresis: 0.5, for: 2s}
  - {name: axle_dc, point: volts.axle_dc, low: 22, high: 29, hysteresis: 0.5, for: 2s}
  - {name: block_dc, point: volts.block_dc, low: 11, high: 14.5, hysteresis: 0.3, for: 2s}
alarms:
  - name: both_inverters
    when: di.inverter1 and di.inverter2
    for: 1s
    priority: high
    raised: Both inverters failed
    restored: An inverter is back
assets:
  - {name: signal supply, kind: supply, forced_outage: volts.signal_ac < 90, in_service: volts.signal_ac >= 90}
  - {name: inverter 1, kind: inverter, forced_outage: di.inverter1, in_service: not di.on_bypass}
  - {name: inverter 2, kind: inverter, forced_outage: di.inverter2, in_service: di.inverter1 and not di.on_bypass}
modem: {serial: /dev/ttyUSB2, country: IN}
sms: {password: "${FOREWARN_SMS_PASSWORD}", phonebook: ["+447700900123"], min_priority: medium}
