# The I/O node of the demo's station with two transformers. It matches no real product.
points:
  - {name: load, input: 0, type: uint16, scale: 0.01, unit: MW, label: Load}
  - {name: wind_speed, input: 1, type: uint16, scale: 0.1, unit: m/s, label: Wind speed}
  - {name: t1_load, input: 2, type: uint16, scale: 0.01, unit: MW, label: T1 load}
  - {name: t1_breaker, discrete: 0, label: T1 breaker, states: {0: Open, 1: Closed}}
  - {name: t1_protection, discrete: 1, label: T1 protection, states: {0: Normal, 1: Operated}}
  - {name: t2_load, input: 3, type: uint16, scale: 0.01, unit: MW, label: T2 load}
  - {name: t2_breaker, discrete: 2, label: T2 breaker, states: {0: Open, 1: Closed}}
  - {name: t2_protection, discrete: 3, label: T2 protection, states: {0: Normal, 1: Operated}}
