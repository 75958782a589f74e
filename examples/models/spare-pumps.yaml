name: Four pumps and three spares, restocked yearly
system:
  standby:
    units: 7
    need: 4
    life: {dist: weibull, shape: 1.5, scale: 2yr}
    switch: 0.995
at: [1yr]
