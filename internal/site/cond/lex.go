package cond

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenNumber
	tokenName
	tokenSymbol // operators, keywords, functions and punctuation
)

type token struct {
	kind   tokenKind
	text   string // for a symbol, its usual spelling
	number float64
	at     int // byte offset
}

// symbols pairs each spelling with the usual one, longest first.
var symbols = [...][2]string{
	{"&&", "and"}, {"||", "or"}, {"==", "=="}, {"!=", "!="}, {"<=", "<="}, {">=", ">="},
	{"≠", "!="}, {"≤", "<="}, {"≥", ">="}, {"−", "-"}, {"–", "-"}, {"×", "*"}, {"÷", "/"}, {"!", "not"},
	{"<", "<"}, {">", ">"}, {"+", "+"}, {"-", "-"}, {"*", "*"}, {"/", "/"}, {"(", "("}, {")", ")"}, {",", ","},
}

// NameRune reports whether r may stand in the name of a device or a point.
func NameRune(r rune) bool {
	return r == '_' || r == '-' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

var decimal = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

// next reads the token at p.pos into p.tok.
func (p *parser) next() {
	rest := strings.TrimLeftFunc(p.text[p.pos:], unicode.IsSpace)
	p.pos = len(p.text) - len(rest)
	p.tok = token{at: p.pos}
	if rest == "" || p.err != nil {
		return
	}
	for _, s := range symbols {
		if strings.HasPrefix(rest, s[0]) {
			p.tok.kind, p.tok.text = tokenSymbol, s[1]
			p.pos += len(s[0])
			return
		}
	}
	switch r, _ := utf8.DecodeRuneInString(rest); {
	case r == '.' || NameRune(r):
		p.word(rest)
	case r == '=':
		p.fail(p.pos, `write "==", "<=" or ">=" to compare`)
	case r == '&' || r == '|':
		p.fail(p.pos, `write "and" or "or"; to test one bit, give the point a "bit"`)
	default:
		p.fail(p.pos, "unexpected "+strconv.QuoteRune(r))
	}
}

// maxWord is longer than any name, in bytes. It bounds the search for where a
// hyphenated word ends.
const maxWord = 160

// word reads a name, number or keyword. A hyphen may be part of a name or a
// minus sign: the longest reading that means something wins.
func (p *parser) word(rest string) {
	whole := rest[:min(len(rest), maxWord)]
	if end := strings.IndexFunc(whole, func(r rune) bool { return r != '.' && !NameRune(r) }); end >= 0 {
		whole = rest[:end]
	}
	if number := decimal.FindString(rest); len(number) > len(whole) { // 1e+6
		whole = number
	}
	for word := whole; word != ""; word = word[:max(0, strings.LastIndexByte(word, '-'))] {
		// Only a point, which has a dot, can hold more than one hyphen.
		plausible := strings.Count(word, ".") == 1 || strings.Count(word, "-") <= 1
		if plausible && len(word) < maxWord && p.classify(word) {
			p.pos += len(word)
			return
		}
	}
	if number := decimal.FindString(whole); number != "" && !strings.Contains(whole[len(number):], ".") {
		p.fail(p.pos, strconv.Quote(whole)+" is not a number; write numbers without units")
		return
	}
	p.fail(p.pos, "unknown point "+strconv.Quote(whole))
	p.err.Name = whole
}

func (p *parser) classify(word string) bool {
	t := &p.tok
	t.text = strings.ToLower(word)
	var err error
	switch lower := t.text; {
	case lower == "and", lower == "or", lower == "not", lower == "abs", lower == "min", lower == "max",
		lower == "rate", lower == "stuck":
		t.kind = tokenSymbol
	case lower == "true", lower == "false":
		t.kind, t.number = tokenNumber, Of(lower == "true").number()
	case decimal.FindString(word) == word:
		t.kind = tokenNumber
		t.number, err = strconv.ParseFloat(word, 64)
	case !strings.Contains(word, ".") && p.known(lower): // a variable, in any letter case
		t.kind = tokenName
	case p.known(word):
		t.kind, t.text = tokenName, word
	case strings.HasPrefix(lower, "0x"):
		var n uint64
		n, err = strconv.ParseUint(word[2:], 16, 64)
		t.kind, t.number = tokenNumber, float64(n)
	default:
		return false
	}
	return err == nil
}
