name: Solar pump site
components:
  array: {life: {rate: 0.02/yr}}
  drive: {life: {dist: weibull, shape: 1.3, scale: 6yr}}
  pump: {life: {dist: weibull, shape: 2, scale: 5yr}}
  float_switch: {life: {rate: 0.15/yr}}
system:
  series: [array, drive, pump, float_switch]
at: [2yr]
allocate:
  target: 0.9
  cost: {drive: 900, pump: 1400, float_switch: 40}
