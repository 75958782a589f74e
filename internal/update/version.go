package update

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const maxVersion = 64 // bytes

var versionForm = regexp.MustCompile(`^v?(\d+\.\d+\.\d+)(?:-([0-9A-Za-z.-]+))?(?:\+[0-9A-Za-z.-]+)?$`)

// version is the dotted parts before and after the hyphen of 1.4.0-rc.1.
type version struct{ release, preview []string }

func parseVersion(text string) (v version, err error) {
	parts := versionForm.FindStringSubmatch(text)
	if parts == nil || len(text) > maxVersion {
		return v, fmt.Errorf("%.70q is not a version such as 1.4.0 or 1.4.0-rc.1", text)
	}
	v.release = strings.Split(parts[1], ".")
	if parts[2] != "" {
		v.preview = strings.Split(parts[2], ".")
	}
	return v, nil
}

// Compare orders two versions: 1.9.0, 1.10.0-rc.2, 1.10.0-rc.10, 1.10.0. A
// leading v, and whatever follows a +, make no difference.
func Compare(a, b string) (int, error) {
	x, errX := parseVersion(a)
	y, errY := parseVersion(b)
	if err := cmp.Or(errX, errY); err != nil {
		return 0, err
	}
	order := slices.CompareFunc(x.preview, y.preview, comparePart)
	if x.preview == nil || y.preview == nil {
		order = -order // a release follows its previews
	}
	return cmp.Or(slices.CompareFunc(x.release, y.release, comparePart), order), nil
}

// Same reports whether both are versions, and the same one.
func Same(a, b string) bool {
	order, err := Compare(a, b)
	return err == nil && order == 0
}

// comparePart puts numbers, of any length, in order and before words.
func comparePart(a, b string) int {
	isNumber := func(s string) bool { return strings.Trim(s, "0123456789") == "" }
	switch {
	case isNumber(a) && isNumber(b):
		a, b = strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0")
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	case isNumber(a):
		return -1
	case isNumber(b):
		return 1
	}
	return cmp.Compare(a, b)
}
