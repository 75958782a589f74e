//go:build race

package backtest

// The race detector makes the database some twenty times slower.
var testFleet = Options{Seed: 1, Assets: 4, Days: 90}
