name: Dry season, flood, recession
system:
  phased:
    durations: [60d, 10d, 20d]
    subsystems:
      - load_sharing:  # pumps wear faster when fewer share the flow
          units: 4
          need: [1, 3, 2]
          life: {rate: 0.2/yr}
          law: power
          alpha: 2
          load: [2, 8, 4]
      - standby:  # diesel sets
          units: 2
          need: [0, 1, 1]
          life: {rate: 3/yr}
          dormant: {rate: 0.1/yr}
          switch: 0.98
at: [60d, 70d, 90d]
