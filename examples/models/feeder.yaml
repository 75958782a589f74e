name: Feeder 11
components:
  line: {life: {rate: 0.8/yr}, repair: {mean: 4h}}
  cable: {life: {rate: 0.05/yr}, repair: {mean: 36h}}
  joint: {life: {rate: 0.01/yr}, repair: {mean: 12h}}
system:
  series: [line, cable, {copies: 4, of: joint}]
at: [30d]
