package notify

import (
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestSomeAgainOnPostgres(t *testing.T) {
	t.Parallel()
	testpeer.RerunOnPostgres(t, "TestAnOutageIsRetriedReportedAndMadeUpInOrder", "TestEscalationRunsUntilAcknowledgedAndSurvivesRestarts", "TestClearingAndShelvingStopEscalation",
		"TestARouteThatTakesADeletedOnesPlaceGoesOn")
}
