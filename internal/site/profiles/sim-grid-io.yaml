# The I/O node of the demo's station with two transformers. It matches no real product.
# A breaker reads 1 while it is closed.
points:
  - {name: load, input: 0, type: uint16, scale: 0.01, unit: MW}
  - {name: wind_speed, input: 1, type: uint16, scale: 0.1, unit: m/s}
  - {name: t1_load, input: 2, type: uint16, scale: 0.01, unit: MW}
  - {name: t1_breaker, discrete: 0}
  - {name: t1_protection, discrete: 1}
  - {name: t2_load, input: 3, type: uint16, scale: 0.01, unit: MW}
  - {name: t2_breaker, discrete: 2}
  - {name: t2_protection, discrete: 3}
