name: Two-transformer substation
components:
  bus: {life: {rate: 0.01/yr}, repair: {mean: 6h}}
  t1: {life: {rate: 0.1/yr}, repair: {mean: 20d}}
  t2: {life: {rate: 0.2/yr}, repair: {mean: 20d}}
  breaker: {life: {rate: 0.05/yr}, repair: {mean: 2d}}
system:
  series:
    - bus
    - parallel:
        - series: [t1, {copies: 1, of: breaker}]
        - series: [t2, {copies: 1, of: breaker}]
at: [24h, 1yr]
importance: true
contingencies: 3
