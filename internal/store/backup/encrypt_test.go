package backup

import (
	"bytes"
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// oneReading makes a data folder that has site a, with one compacted reading.
func oneReading(t *testing.T) (dir string, s *store.Store) {
	dir = t.TempDir()
	s = open(t, dir, "")
	must(s.AddSite(t.Context(), "a"))(t)
	must(send(t, s, 1))(t)
	check(t, s.Compact(t.Context(), time.Now(), 0))
	return dir, s
}

func TestAnEncryptedBackupOpensOnlyWithItsKey(t *testing.T) {
	t.Parallel()
	ctx, folder, keys := t.Context(), t.TempDir(), t.TempDir()
	dir, _ := oneReading(t)
	file, key, other := filepath.Join(folder, "backup"), must(age.GenerateX25519Identity())(t), must(age.GenerateX25519Identity())(t)
	check(t, os.WriteFile(filepath.Join(keys, "private"), []byte("\ufeff# made today\r\n"+key.String()+" \r\n\r\n"), 0o600))
	_, err := Recipients([]string{filepath.Join(keys, "private")})
	refused(t, err, "that is a private key")
	for range 2 {
		check(t, Write(ctx, dir, "", file, must(Recipients([]string{key.Recipient().String()}))(t)...))
	}
	refused(t, Write(ctx, dir, "", file), "not replaced by a backup in clear")
	if left := names(t, folder); !slices.Equal(left, []string{"backup"}) || len(must(filepath.Glob(dir+"/backup*"))(t)) > 0 {
		t.Errorf("left behind: %v, %v", left, names(t, dir))
	}

	restored := t.TempDir()
	_, err = Restore(ctx, file, restored, "")
	refused(t, err, "give its private key with --identity")
	_, err = Restore(ctx, file, restored, "", other)
	refused(t, err, "not encrypted to the key")
	whole := must(os.ReadFile(file))(t)
	check(t, os.WriteFile(file+"2", whole[:len(whole)-1], 0o600))
	_, err = Restore(ctx, file+"2", restored, "", key)
	refused(t, err, "damaged or cut short")
	must(Restore(ctx, file, restored, "", must(Identities(filepath.Join(keys, "private")))(t)...))(t)
	if sites := must(open(t, restored, "").Sites(ctx, time.Now()))(t); len(sites) != 1 || sites[0].Latest["n"].V != 1 {
		t.Errorf("%+v", sites)
	}
}

func TestDamagedReadingsFailABackupAndSpareTheEarlierOne(t *testing.T) {
	t.Parallel()
	ctx, file := t.Context(), filepath.Join(t.TempDir(), "backup")
	dir, s := oneReading(t)
	check(t, Write(ctx, dir, "", file))
	good := must(os.ReadFile(file))(t)

	db := must(sql.Open("sqlite", filepath.Join(dir, store.FileName)))(t)
	defer db.Close()
	var data []byte
	check(t, db.QueryRow(`SELECT data FROM chunks`).Scan(&data))
	data[len(data)-6] ^= 0x40
	must(db.Exec(`UPDATE chunks SET data = ?`, data))(t)
	for range 2 { // before and after the cloud has come across it
		refused(t, Write(ctx, dir, "", file), "site a: readings of n from 2026-03-01T00:00:01Z")
		must(s.Verify(ctx))(t)
	}
	if !bytes.Equal(must(os.ReadFile(file))(t), good) {
		t.Error("the earlier backup was replaced")
	}
	must(Restore(ctx, file+".damaged", t.TempDir(), ""))(t)
	check(t, s.AcceptDamage(ctx, time.Now()))
	check(t, Write(ctx, dir, "", file))
}

func TestARestoreThatWasKilledIsNotServedAndCanBeRepeated(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, os.Mkdir(filepath.Join(dir, store.StagingName), 0o700))
	check(t, os.WriteFile(filepath.Join(dir, pki.KeyFile), nil, 0o600))
	_, err := store.Open(t.Context(), dir)
	refused(t, err, "has not finished: run restore again")
	must(Restore(t.Context(), golden, dir, ""))(t)
	open(t, dir, "")
}
