name: Bearing inspected every 30 days
system:
  semi_markov:
    states: {good: 1, worn: 1, overhaul: 0, failed: 0}
    start: good
    transitions:
      - [good, worn, {dist: weibull, shape: 3, scale: 1yr}]
      - [worn, {overhaul: 0.8, worn: 0.2}, {dist: deterministic, value: 30d}]
      - [worn, failed, {mean: 120d}]
      - [overhaul, good, {dist: deterministic, value: 6h}]
      - [failed, good, {dist: lognormal, median: 5d, sigma: 0.5}]
