package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"
)

// workbook streams an xlsx file's parts, in memory and within the bounds.
//
// It does not use excelize, which loads a whole sheet to give its merged cells or
// a cell's number format. On 50,000 rows of six columns, v2.11.1 took 4.8 s of
// processor time and 245 MiB at its peak for that, where this takes 1.6 s and 58 MiB.
type workbook struct {
	parts       map[string]*zip.File // by lower-case path
	unpacked    uint64
	size        int // of the file
	cells, text int // so far, the latter in bytes
	shared      []string
	styles      []numberStyle
	from1904    bool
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
	w := &workbook{parts: map[string]*zip.File{}, size: len(raw)}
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
		return w.spend(1, 0)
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
		return cmp.Or(err, w.spend(1, len(text)))
	})
}

// What a workbook may hold for each byte of its file, and beyond that. Files
// that spreadsheets write take some bytes for each cell, however alike the rows.
const (
	cellsPerByte, freeCells = 10, 200_000
	textPerByte, freeText   = 200, 2 << 20
)

// spend counts a shared string for each cell that shows it, since readers work
// on it as often.
func (w *workbook) spend(cells, text int) error {
	w.cells, w.text = w.cells+cells, w.text+text
	switch {
	case w.cells > maxCells:
		return tooMany()
	case w.cells > freeCells+cellsPerByte*w.size, w.text > min(maxUnpacked/2, freeText+textPerByte*w.size):
		return Problem{Cause: "the workbook repeats far more cells or text than a file of its size may; delete what is not needed, or save it as CSV"}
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
	d := &decoder{source: io.LimitedReader{R: r}}
	d.xml = xml.NewDecoder(&d.source)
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

// maxToken is the longest cell with every character escaped.
const maxToken = 4 * maxCell

type decoder struct {
	xml    *xml.Decoder
	source io.LimitedReader // the decoder holds a whole token in memory
	depth  int
}

func (d *decoder) next() (xml.Token, error) {
	d.source.N = maxToken
	token, err := d.xml.Token()
	if d.source.N == 0 {
		return nil, tooLong(0)
	}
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
			if len(out) > maxCell {
				return "", false, tooLong(0)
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
