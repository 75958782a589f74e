name: Two supply lines in changing weather
system:
  weather_standby:
    normal: {life: {rate: 0.5/yr}, dormant: {rate: 0.5/yr}, repair: {mean: 8h}, lasts: {mean: 200h}}
    stormy: {life: {rate: 40/yr}, dormant: {rate: 40/yr}, repair: {mean: 24h}, lasts: {mean: 2h}}
at: [1yr]
