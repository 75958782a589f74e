package faulttree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const maxNesting = 100 // of XML elements

// element is an XML element with the attributes that a fault tree uses.
type element struct {
	tag              string
	line             int
	name, min, value string
	children         []*element
}

// readXML returns the root element of UTF-8 text. It leaves out labels and
// attributes, which only describe.
func readXML(text []byte) (*element, error) {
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
	} else if last := roots[len(roots)-1]; len(roots) > 1 || last.tag != "opsa-mef" {
		return nil, model.Errorf(last.line, "<%.60s>: a fault tree is one <opsa-mef> element", last.tag)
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
		case "value":
			e.value = value
		}
	}
	return e
}
