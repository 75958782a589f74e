# The solar pump drive of `sim device pump`. It matches no real product.
points:
  - {name: frequency, holding: 0, type: uint16, scale: 0.01, unit: Hz, no_value: [0xFFFF]}
  - {name: output_power, input: 2, type: int32, order: BADC, scale: 0.01, unit: kW, no_value: [0x80000000]}
  - {name: dc_voltage, input: 4, type: float32, order: CDAB, unit: V, no_value: [0x7FC00000]}
  - {name: output_current, holding: 4, type: uint16, scale: 0.1, unit: A, no_value: [0xFFFF]}
  - {name: output_voltage, holding: 3, type: uint16, unit: V, no_value: [0xFFFF]}
  - {name: input_power, input: 0, type: float32, unit: kW, no_value: [0x7FC00000]}
  - {name: commanded_frequency, holding: 1, type: uint16, scale: 0.01, unit: Hz, no_value: [0xFFFF]}
  - {name: compensated_frequency, holding: 2, type: uint16, scale: 0.01, unit: Hz, no_value: [0xFFFF]}
  - {name: speed, holding: 7, type: uint16, unit: rpm, no_value: [0xFFFF]}
  - {name: torque, holding: 5, type: int16, scale: 0.1, unit: "%", no_value: [0x8000]}
  - {name: torque_current, holding: 6, type: int16, scale: 0.1, unit: A, no_value: [0x8000]}
  - {name: pid_feedback, holding: 8, type: uint16, scale: 0.01, unit: bar, no_value: [0xFFFF]}
  - {name: motor_load, input: 6, type: uint16, unit: "%", no_value: [0xFFFF]}
  - {name: inverter_load, input: 7, type: uint16, unit: "%", no_value: [0xFFFF]}
  - {name: input_energy, input: 8, type: uint32, order: CDAB, scale: 0.01, unit: kWh}
  - {name: output_energy, input: 10, type: uint64, scale: 0.01, unit: kWh}
  - {name: run_hours, input: 14, type: uint32, order: DCBA, scale: 0.1, unit: h}
  # 0 none, 1 overcurrent, 2 dry run, 3 overheated, 4 failed to start
  - {name: fault, holding: 9, type: uint16}
  - {name: run, coil: 0}
  - {name: low_sun, holding: 10, type: uint16, bit: 0}
  - {name: tank_full, holding: 10, type: uint16, bit: 3}
  - {name: air_temperature, input: 16, type: int16, scale: 0.1, unit: degC, no_value: [0x8000]}
  - {name: water_flow, input: 17, type: uint16, scale: 0.01, unit: m3/h, no_value: [0xFFFF]}
