package sitelist

import (
	"bytes"
	"image"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// printed enlarges a picture, as the page of enrolment commands does.
func printed(t *testing.T, file []byte) []byte {
	t.Helper()
	const scale = 4
	small, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	side := small.Bounds().Dx() * scale
	large := image.NewGray(image.Rect(0, 0, side, side))
	for y := range side {
		for x := range side {
			large.Set(x, y, small.At(x/scale, y/scale))
		}
	}
	var out bytes.Buffer
	if err := png.Encode(&out, large); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestZBarReadsAnEnrolmentCommandFromItsCode(t *testing.T) {
	zbar := testpeer.Need(t, "zbarimg")
	for _, repeats := range []int{10, 100} {
		command := "forewarn-gateway enroll " + strings.Repeat("eyJ_aXR-0Z", repeats)
		code, err := picture(command)
		if err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(t.TempDir(), "code.png")
		if err := os.WriteFile(path, printed(t, code), 0o600); err != nil {
			t.Fatal(err)
		}
		read, err := exec.CommandContext(t.Context(), zbar, "--quiet", "--raw", "--oneshot", "--nodbus", path).Output()
		if err != nil || string(read) != command {
			t.Errorf("read %q, %v; want %q", read, err, command)
		}
	}
}
