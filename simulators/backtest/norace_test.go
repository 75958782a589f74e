//go:build !race

package backtest

var testFleet = Options{Seed: 1, Assets: 40, Days: 270}
