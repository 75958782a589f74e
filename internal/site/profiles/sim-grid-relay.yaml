# The IEC 104 relay of the demo's station with two transformers. It matches no real product.
points:
  - {name: t1_breaker, ioa: 101, type: double, label: T1 breaker position, states: {0: Open, 1: Closed}}
  - {name: t1_pickup, ioa: 102, type: single, label: T1 protection pick-up, states: {0: Reset, 1: Started}}
  - {name: t1_trip, ioa: 103, type: single, label: T1 protection trip, states: {0: Reset, 1: Tripped}}
  - {name: t1_fault_current, ioa: 104, type: float, unit: kA, label: T1 last fault current}
  - {name: t2_breaker, ioa: 201, type: double, label: T2 breaker position, states: {0: Open, 1: Closed}}
  - {name: t2_pickup, ioa: 202, type: single, label: T2 protection pick-up, states: {0: Reset, 1: Started}}
  - {name: t2_trip, ioa: 203, type: single, label: T2 protection trip, states: {0: Reset, 1: Tripped}}
  - {name: t2_fault_current, ioa: 204, type: float, unit: kA, label: T2 last fault current}
