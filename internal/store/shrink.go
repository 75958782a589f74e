package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
)

const (
	// Free pages are given back once they are this share of the file, since new
	// scans soon fill fewer.
	freeShare = 16
	// shrinkPages are given back in one step.
	shrinkPages = 512
	// maxRewrite bounds the bytes of a file that is rewritten whole, which holds up
	// every writer for about a second for each 100 MB.
	maxRewrite = 128 << 20
)

// shrink gives the embedded database's free pages back to the disk. A file that
// an earlier version made can do so only once it has been rewritten. A large one
// keeps its size instead, and fills its free pages with what comes next.
func (s *Store) shrink(ctx context.Context, u Upkeep) error {
	if s.postgres() {
		return nil
	}
	var free, pages, pageSize, incremental, recoding int64
	err := s.write.QueryRowContext(ctx, `SELECT freelist_count, page_count, page_size, auto_vacuum, (SELECT COUNT(*) FROM old_chunks)
			FROM pragma_freelist_count, pragma_page_count, pragma_page_size, pragma_auto_vacuum`).Scan(&free, &pages, &pageSize, &incremental, &recoding)
	switch {
	case err != nil || free*freeShare < pages:
		return err
	case incremental != 0:
		for ; free > 0 && err == nil; free -= shrinkPages {
			err = s.releasePages(ctx)
			wait.For(ctx, u.StepPause)
		}
	case recoding > 0 || (pages-free)*pageSize > maxRewrite || s.triedRewrite.Swap(true):
		return nil
	default:
		_, err = s.write.ExecContext(ctx, `VACUUM`)
	}
	if err == nil {
		err = s.emptyLog(ctx)
	}
	if err != nil {
		return fmt.Errorf("give free room back to the disk: %w", err)
	}
	return nil
}

func (s *Store) releasePages(ctx context.Context) error {
	rows, err := s.write.QueryContext(ctx, fmt.Sprintf(`PRAGMA incremental_vacuum(%d)`, shrinkPages))
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() { // each step moves one page
	}
	return rows.Err()
}

// emptyLog moves the log into the file, which only then becomes shorter. It
// does not wait for a reader, since writers would wait meanwhile.
func (s *Store) emptyLog(ctx context.Context) error {
	_, err := s.write.ExecContext(context.WithoutCancel(ctx), `PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = 30000`)
	return err
}
