# The I/O node of `sim device substation`. It matches no real product.
# A breaker reads 1 while it is closed.
points:
  - {name: bus_voltage, input: 0, type: float32, unit: kV}
  - {name: transformer_current, input: 2, type: float32, unit: A}
  - {name: oil_temperature, holding: 0, type: int16, scale: 0.1, unit: degC}
  - {name: battery_voltage, holding: 1, type: uint16, scale: 0.1, unit: V}
  - {name: transformer_breaker, discrete: 0}
  - {name: transformer_protection, discrete: 1}
  - {name: charger_failed, discrete: 2}
  - {name: feeder1_current, input: 4, type: uint16, scale: 0.1, unit: A}
  - {name: feeder1_breaker, discrete: 3}
  - {name: feeder1_protection, discrete: 4}
  - {name: feeder1_lockout, discrete: 5}
  - {name: feeder1_reclose, coil: 0}
  - {name: feeder2_current, input: 5, type: uint16, scale: 0.1, unit: A}
  - {name: feeder2_breaker, discrete: 6}
  - {name: feeder2_protection, discrete: 7}
  - {name: feeder2_lockout, discrete: 8}
  - {name: feeder2_reclose, coil: 1}
  - {name: feeder3_current, input: 6, type: uint16, scale: 0.1, unit: A}
  - {name: feeder3_breaker, discrete: 9}
  - {name: feeder3_protection, discrete: 10}
  - {name: feeder3_lockout, discrete: 11}
  - {name: feeder3_reclose, coil: 2}
  - {name: feeder4_current, input: 7, type: uint16, scale: 0.1, unit: A}
  - {name: feeder4_breaker, discrete: 12}
  - {name: feeder4_protection, discrete: 13}
  - {name: feeder4_lockout, discrete: 14}
  - {name: feeder4_reclose, coil: 3}
