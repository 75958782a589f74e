package backup

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"filippo.io/age"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
)

// An encrypted backup is the plain one in an age file, so `age -d` opens it too.
const ageHeader = "age-encryption.org/"

var errEncrypted = errors.New("it is encrypted: give its private key with --identity")

// Recipients reads public keys, each given as it is or as a file of them.
func Recipients(keys []string) (all []age.Recipient, err error) {
	for _, key := range keys {
		text := strings.TrimSpace(key)
		if _, err := os.Stat(key); err == nil || !strings.HasPrefix(strings.ToLower(text), "age") {
			text, err = keyFile(key)
			if err != nil {
				return nil, err
			}
		}
		if strings.Contains(text, "AGE-SECRET-KEY-") {
			return nil, errors.New("that is a private key: give its public key, which `age-keygen -y` prints")
		}
		some, err := age.ParseRecipients(strings.NewReader(text))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		all = append(all, some...)
	}
	return all, nil
}

// Identities reads a file of private keys; none if file is empty.
func Identities(file string) ([]age.Identity, error) {
	if file == "" {
		return nil, nil
	}
	if strings.HasPrefix(file, "AGE-SECRET-KEY-") {
		return nil, errors.New("put the key in a file, and name that")
	}
	text, err := keyFile(file)
	if err != nil {
		return nil, err
	}
	identities, err := age.ParseIdentities(strings.NewReader(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return identities, nil
}

// keyFile reads one however an editor saved it.
func keyFile(file string) (string, error) {
	const limit = 1 << 20
	data, err := textfile.ReadFile(file, limit)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data, limit)
	if err != nil {
		return "", fmt.Errorf("%s: %w", file, err)
	}
	lines := strings.FieldsFunc(string(text.UTF8), func(c rune) bool { return c == '\n' || c == '\r' })
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return strings.Join(lines, "\n"), nil
}

// encrypt writes the archive to file, which it replaces only once the
// encrypted bytes have been read back as they were written.
func encrypt(ctx context.Context, archive, file string, recipients []age.Recipient) error {
	work, err := workFolder(filepath.Dir(file), file)
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	const name = "encrypted"
	written := sha256.New()
	if err := create(filepath.Join(work, name), func(f io.Writer) error {
		w, err := age.Encrypt(io.MultiWriter(f, written), recipients...)
		if err != nil {
			return err
		}
		_, err = copyFile(ctx, w, filepath.Dir(archive), filepath.Base(archive))
		return errors.Join(err, w.Close())
	}); err != nil {
		return err
	}
	if found, err := copyFile(ctx, io.Discard, work, name); err != nil {
		return err
	} else if found.SHA256 != hex.EncodeToString(written.Sum(nil)) {
		return errors.New("on reading it back, it differs from what was written")
	}
	return os.Rename(filepath.Join(work, name), file)
}

// decrypted passes a backup in clear as it is.
func decrypted(in io.Reader, identities []age.Identity) (io.Reader, error) {
	buffered := bufio.NewReader(in)
	if start, _ := buffered.Peek(len(ageHeader)); string(start) != ageHeader {
		return buffered, nil
	}
	if len(identities) == 0 {
		return nil, errEncrypted
	}
	plain, err := age.Decrypt(buffered, identities...)
	if _, ok := errors.AsType[*age.NoIdentityMatchError](err); ok {
		return nil, errors.New("it was not encrypted to the key in --identity")
	}
	if err == nil {
		buffered = bufio.NewReader(plain)
		_, err = buffered.Peek(1)
	}
	if err != nil {
		return nil, damaged(err)
	}
	return buffered, nil
}
