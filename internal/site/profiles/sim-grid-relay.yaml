# The IEC 104 relay of the demo's station with two transformers. It matches no real product.
points:
  - {name: t1_breaker, ioa: 101, type: double}
  - {name: t1_pickup, ioa: 102, type: single}
  - {name: t1_trip, ioa: 103, type: single}
  - {name: t1_fault_current, ioa: 104, type: float, unit: kA}
  - {name: t2_breaker, ioa: 201, type: double}
  - {name: t2_pickup, ioa: 202, type: single}
  - {name: t2_trip, ioa: 203, type: single}
  - {name: t2_fault_current, ioa: 204, type: float, unit: kA}
