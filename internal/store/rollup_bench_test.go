package store

import (
	"fmt"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// BenchmarkTrendOfAYear reads a noisy voltage with one spike, in steps of half
// a day that start on a quarter hour, and in steps that do not.
func BenchmarkTrendOfAYear(b *testing.B) {
	year := indices.Span{From: march.UnixMilli() - 365*day, To: march.UnixMilli()}
	for _, every := range []int64{600_000, 20_000, 10_000, 1000} {
		s := openWithSite(b, b.TempDir())
		storeReadings(b, s, 0, []Reading{{year.From + 100*day + 1, reading.Of(999)}})
		for from := year.From; from < year.To; from += day {
			addChunks(b, s, steadyReadings(from, every, int(day/every)))
		}
		noError(b, s.Compact(b.Context(), april, 0))
		for _, offset := range []int64{0, 1} {
			b.Run(fmt.Sprintf("every=%ds/offset=%dms", every/1000, offset), func(b *testing.B) {
				for b.Loop() {
					var all Summary
					_, err := s.Trend(b.Context(), Ref{"se2", "v"}, indices.Span{From: year.From - offset, To: year.To}, day/2,
						func(_ int64, sum Summary) bool { all.Add(sum); return true })
					if err != nil || all.Max != 999 || all.Good != 365*day/every+1 {
						b.Fatal(all, err)
					}
				}
			})
		}
	}
}
