package cloud_test

import (
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestSomeAgainOnPostgres(t *testing.T) {
	t.Parallel()
	testpeer.RerunOnPostgres(t, "TestStoredDatabasesOpenWhole", "TestTheReleasedAuditLogGainsItsOutcomesAndSites",
		"TestDeletingASiteLeavesNoRowOfIt", "TestABadRecordIsSetAsideAndANewKindIsKept",
		"TestRevisionsWaitInOrderAndNeverOverwriteUnseenChanges", "TestOnlyAnAdminMovesASiteToAnotherBroker", "TestDriftRaisesAndClearsAnAlarm",
		"TestEveryRouteKeepsTwoDistrictsApart", "TestADiagramFollowsARenamedAsset", "TestADeletedSiteLeavesEveryScope",
		"TestTagsAreChangedOnManySitesOrNone", "TestRetentionDeletesWhatItSaidAndChangesNoIndex")
}
