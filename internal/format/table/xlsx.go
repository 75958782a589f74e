package table

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"
)

// workbook streams an xlsx file's parts, in memory and within the bounds.
type workbook struct {
	parts    map[string]*zip.File // by lower-case path
	unpacked uint64
	cells    int
	shared   []string
	styles   []numberStyle
	from1904 bool
}

// element is called for each start tag. It may read the content with d.text.
type element func(d *decoder, tag xml.StartElement) error

func readXLSX(raw []byte) ([]sheet, error) {
	sheets, err := unpack(raw)
	if _, worded := errors.AsType[Problem](err); err != nil && !worded {
		err = Problem{Cause: fmt.Sprintf("the xlsx file is damaged or cut short (%v); save it again", err)}
	}
	return sheets, err
}

func unpack(raw []byte) ([]sheet, error) {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return nil, err
	}
	w := &workbook{parts: map[string]*zip.File{}}
	for _, f := range archive.File {
		w.parts[strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/"))] = f
	}
	switch {
	case w.parts["content.xml"] != nil:
		return nil, Problem{Cause: "the file is an OpenDocument file (.ods); save it as .xlsx or CSV"}
	case w.parts["xl/workbook.bin"] != nil:
		return nil, Problem{Cause: "the file is a binary Excel workbook (.xlsb); save it as .xlsx or CSV"}
	case w.parts["xl/workbook.xml"] == nil:
		return nil, Problem{Cause: "the file is a zip archive but no Excel workbook; unpack it, or save it as .xlsx or CSV"}
	}
	targets, err := w.readRelations()
	if err != nil {
		return nil, err
	}
	var sheets []sheet
	err = w.walk("xl/workbook.xml", func(_ *decoder, tag xml.StartElement) (err error) {
		switch tag.Name.Local {
		case "workbookPr":
			if on, err := strconv.ParseBool(attr(tag, "date1904")); err == nil {
				w.from1904 = on
			}
		case "sheet":
			if len(sheets) == maxTables {
				return Problem{Cause: fmt.Sprintf("the file has more than the limit of %d sheets", maxTables)}
			}
			s := sheet{name: attr(tag, "name"), hidden: strings.HasSuffix(attr(tag, "state"), "idden")}
			s.rows, err = w.readSheet(targets[attr(tag, "id")])
			sheets = append(sheets, s)
		}
		return err
	})
	return sheets, err
}

// readRelations loads the shared strings and styles, and gives each part's
// path by its id.
func (w *workbook) readRelations() (map[string]string, error) {
	targets := map[string]string{}
	err := w.walk("xl/_rels/workbook.xml.rels", func(_ *decoder, tag xml.StartElement) error {
		target, absolute := strings.CutPrefix(attr(tag, "Target"), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		targets[attr(tag, "Id")] = target
		switch path.Base(attr(tag, "Type")) {
		case "sharedStrings":
			return w.readShared(target)
		case "styles":
			return w.readStyles(target)
		}
		return w.spend(1)
	})
	return targets, err
}

func (w *workbook) readShared(part string) error {
	w.shared = nil
	return w.walk(part, func(d *decoder, tag xml.StartElement) error {
		if tag.Name.Local != "si" {
			return nil
		}
		text, _, err := d.text()
		w.shared = append(w.shared, text)
		if len(w.shared) > maxCells {
			return tooMany()
		}
		return err
	})
}

func (w *workbook) spend(cells int) error {
	w.cells += cells
	if w.cells > maxCells {
		return tooMany()
	}
	return nil
}

func (w *workbook) walk(part string, visit element) error {
	f := w.parts[strings.ToLower(part)]
	if f == nil {
		return fmt.Errorf("part %s is missing", Quote(part))
	}
	// archive/zip fails a part that runs past the size that it declares.
	w.unpacked += min(f.UncompressedSize64, maxUnpacked+1)
	if w.unpacked > maxUnpacked {
		return Problem{Cause: fmt.Sprintf("the file unpacks to more than the limit of %d MiB", maxUnpacked>>20)}
	}
	r, err := f.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	d := &decoder{xml: xml.NewDecoder(r)}
	for {
		token, err := d.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if tag, ok := token.(xml.StartElement); ok {
			if err := visit(d, tag); err != nil {
				return err
			}
		}
	}
}

// maxDepth bounds the nesting of tags, which the XML decoder keeps on a stack.
const maxDepth = 100

type decoder struct {
	xml   *xml.Decoder
	depth int
}

func (d *decoder) next() (xml.Token, error) {
	token, err := d.xml.Token()
	switch token.(type) {
	case xml.StartElement:
		d.depth++
		if d.depth > maxDepth {
			return nil, errors.New("its tags nest too deeply")
		}
	case xml.EndElement:
		d.depth--
	}
	return token, err
}

// text reads to the end of the open cell or shared string. It joins the runs of
// rich text and leaves out phonetic guides. unsaved is true for a formula whose
// result is not in the file.
func (d *decoder) text() (text string, unsaved bool, err error) {
	var out []byte
	var keep, phonetic, formula bool
	for depth := d.depth; d.depth >= depth; {
		token, err := d.next()
		if err != nil {
			return "", false, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			name := token.Name.Local
			phonetic, formula = phonetic || name == "rPh", formula || name == "f"
			keep = !phonetic && (name == "t" || name == "v")
		case xml.EndElement:
			keep, phonetic = false, phonetic && token.Name.Local != "rPh"
		case xml.CharData:
			if keep {
				out = append(out, token...)
			}
		}
	}
	return clean(strings.ReplaceAll(string(out), "_x000D_", "")), formula && len(out) == 0, nil
}

func attr(tag xml.StartElement, name string) string {
	for _, a := range tag.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
