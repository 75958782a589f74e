package regmap

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// words is how many registers a profile's type takes.
func words(kind string) int {
	switch {
	case strings.HasSuffix(kind, "64"):
		return 4
	case strings.HasSuffix(kind, "32"):
		return 2
	}
	return 1
}

// misspelt corrects the slips that can mean only one thing: in16, unit32.
func misspelt(text string) string {
	folded := table.Fold(text)
	stem := strings.TrimRight(folded, "0123456789")
	if right := map[string]string{"in": "int", "unit": "uint", "uin": "uint", "unint": "uint", "flaot": "float"}[stem]; right != "" && stem != folded {
		return right + folded[len(stem):]
	}
	return ""
}

func parseOrder(folded string) string {
	switch folded {
	case "abcd", "cdab", "badc", "dcba":
		return strings.ToUpper(folded)
	case "be", "big", "bigendian", "msw", "mswfirst", "highwordfirst":
		return "ABCD"
	case "sw", "swap", "swapped", "wordswap", "lsw", "lswfirst", "lowwordfirst":
		return "CDAB"
	}
	return "" // "little endian" is said of both CDAB and DCBA
}

// parseType gives a profile's type for a vendor's, and the order if the name
// holds one. count, the row's registers or 0, sizes a name that has no width.
func parseType(text string, count int) (kind, order string, err error) {
	folded := cmp.Or(misspelt(text), table.Fold(text))
	for _, prefix := range []string{"str", "ascii", "char", "utf", "text"} {
		if strings.HasPrefix(folded, prefix) {
			return "", "", fmt.Errorf("type %s is text, and a point holds a number", table.Quote(text))
		}
	}
	kind = typeNamed(folded, count)
	if kind != "" {
		return kind, "", nil
	}
	for _, suffix := range []string{"abcd", "cdab", "badc", "dcba", "be", "sw", "swap", "swapped"} {
		if stem, ok := strings.CutSuffix(folded, suffix); ok {
			kind = typeNamed(stem, count)
			if kind != "" {
				return kind, parseOrder(suffix), nil
			}
		}
	}
	return "", "", fmt.Errorf("type %s is not a 16, 32 or 64-bit integer, a float or a bit", table.Quote(text))
}

func typeNamed(name string, count int) string {
	switch name {
	case "bool", "boolean", "bit", "coil", "digital":
		return "bool"
	case "u8", "uint8", "int8u": // alone in its register
		return "uint16"
	}
	name = strings.NewReplacer("ieee754", "", "ieee", "", "bitfield", "u", "bitmap", "u", "bitmask", "u", "bits", "", "bit", "",
		"integer", "int", "value", "").Replace(name)
	width := 0
	for _, w := range []int{16, 32, 64} {
		if before, after, ok := strings.Cut(name, strconv.Itoa(w)); ok {
			name, width = before+after, w
		}
	}
	for _, family := range []struct {
		kind, names string
		width       int // when neither the name nor the row gives one
		fixed       bool
	}{
		{"uint", "u ui uint intu unsigned unsignedint intunsigned enum acc hex", 16, false},
		{"int", "s i int ints signed signedint intsigned sunssf", 16, false},
		{"float", "f fp float real floatingpoint", 32, false},
		{"uint", "word uword ushort unsignedshort unsignedword", 16, true},
		{"int", "short sword signedshort signedword", 16, true},
		{"uint", "dword udword udint ulong unsignedlong", 32, true},
		{"int", "dint sdword long slong signedlong", 32, true},
		{"uint", "qword uqword lword ulint", 64, true},
		{"int", "sqword lint", 64, true},
		{"float", "single", 32, true},
		{"float", "double lreal", 64, true},
	} {
		if name == "sint" && width > 0 { // a bare SINT is 8 bits on a PLC
			name = "int"
		}
		if !slices.Contains(strings.Fields(family.names), name) || len(name) == 1 && width == 0 {
			continue
		}
		if width == 0 && !family.fixed && (count == 2 || count == 4) {
			width = 16 * count
		}
		if kind := family.kind + strconv.Itoa(cmp.Or(width, family.width)); kind != "float16" {
			return kind
		}
	}
	return ""
}
