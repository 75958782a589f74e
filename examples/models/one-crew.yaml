name: Two chargers, one crew
system:
  one_crew:
    units:
      - &charger {life: {rate: 0.5/yr}, repair: {dist: lognormal, median: 2d, sigma: 0.8}}
      - *charger
    common_cause: 0.02
