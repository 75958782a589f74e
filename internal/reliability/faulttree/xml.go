package faulttree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const maxNesting = 100 // of XML elements

// element is an XML element with the attributes that a fault tree uses.
type element struct {
	tag                   string
	file                  string // empty for the first
	line                  int
	name, value, min, max string
	role, unit, href      string
	scope                 string // the names of the trees and components around it, each followed by a dot
	children              []*element
}

func (e *element) errorf(format string, args ...any) error {
	return &model.Error{File: e.file, Line: max(e.line, 1), Cause: fmt.Sprintf(format, args...)}
}

// readXML returns the root element of UTF-8 text. It leaves out labels and
// attributes, which only describe.
func readXML(text []byte, file string) (*element, error) {
	d := xml.NewDecoder(bytes.NewReader(text))
	// The text is decoded already, whatever its declaration says.
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	open := []*element{{}}
	for {
		line, _ := d.InputPos()
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if bad, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, model.Errorf(bad.Line, "not valid XML: %.200s", bad.Msg)
		} else if err != nil {
			return nil, model.Errorf(line, "not valid XML: %.200s", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			e, parent := newElement(token, line), open[len(open)-1]
			e.file = file
			if e.tag != "label" && e.tag != "attributes" {
				parent.children = append(parent.children, e)
			}
			open = append(open, e)
			if len(open) > maxNesting {
				return nil, model.Errorf(line, "elements are nested more than %d deep", maxNesting)
			}
		case xml.EndElement:
			open = open[:len(open)-1]
		}
	}
	roots := open[0].children
	if len(roots) == 0 {
		return nil, model.Errorf(1, "there is no <opsa-mef> element")
	} else if len(roots) > 1 {
		return nil, model.Errorf(roots[1].line, "<%.60s>: a file holds one <opsa-mef> element", roots[1].tag)
	}
	return roots[0], nil
}

func newElement(start xml.StartElement, line int) *element {
	e := &element{tag: start.Name.Local, line: line}
	for _, a := range start.Attr {
		switch value := strings.TrimSpace(a.Value); a.Name.Local {
		case "name":
			e.name = value
		case "min":
			e.min = value
		case "max":
			e.max = value
		case "role":
			e.role = value
		case "unit":
			e.unit = value
		case "href":
			e.href = value
		case "value":
			e.value = value
		}
	}
	return e
}
