package table

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// MaxStream bounds a text file that is read a row at a time, in bytes after any gzip.
const MaxStream = 512 << 20

// headRows is how many rows of a Stream are at hand to tell its shape by.
const headRows = 2000

// Stream is a sheet or a text file that may be too long to hold as cells. Its
// reader finds the header.
type Stream struct {
	Sheet string
	Head  []Row // its first rows

	separator byte
	decimal   string
	text      string // of a text file
	rows      []Row  // of a sheet
}

// Open gives a Stream for each visible sheet of an xlsx file, or one for a text
// file. Either may be packed with gzip. Of the options it takes Sheet, Decimal and MostBytes.
func Open(raw []byte, opts Options) ([]*Stream, []Problem, error) {
	f, err := newFinder(Spec{}, Options{Sheet: opts.Sheet, Decimal: opts.Decimal})
	if err != nil {
		return nil, nil, err
	}
	most := cmp.Or(opts.MostBytes, MaxStream)
	raw, err = gunzip(raw, int64(most))
	if err != nil {
		return nil, nil, err
	}
	var text string
	sheets, isWorkbook, err := readWorkbook(raw)
	if !isWorkbook {
		sheets = []sheet{{}}
		text, sheets[0].separator, err = f.decode(raw, most)
	}
	if err != nil {
		return nil, nil, err
	}
	sheets, err = f.choose(sheets)
	if err != nil {
		return nil, nil, err
	}
	var streams []*Stream
	for _, s := range sheets {
		if s.hidden && f.Sheet == "" {
			f.note(s, 0, "not read, since it is hidden; --sheet reads it")
			continue
		}
		stream := &Stream{Sheet: s.name, separator: s.separator, decimal: opts.Decimal, text: text, rows: s.rows}
		for row, err := range stream.Rows() {
			if err != nil || len(stream.Head) == headRows {
				break // the reader meets the error in its turn
			}
			stream.Head = append(stream.Head, Row{row.N, slices.Clone(row.Cells)})
		}
		streams = append(streams, stream)
	}
	return streams, f.notes, nil
}

func gunzip(raw []byte, most int64) ([]byte, error) {
	if !bytes.HasPrefix(raw, []byte{0x1F, 0x8B}) {
		return raw, nil
	}
	tooLarge := Problem{Cause: fmt.Sprintf("the file unpacks to more than the limit of %d MiB", most>>20)}
	var unpacked bytes.Buffer
	packed, err := gzip.NewReader(bytes.NewReader(raw))
	if err == nil {
		// The last bytes give the size, unless the file is cut short. Deflate packs 1,032 to 1 at the most.
		size := int64(binary.LittleEndian.Uint32(raw[len(raw)-4:]))
		if size > most && size <= 1032*int64(len(raw)) && size < 2*most {
			return nil, tooLarge
		}
		unpacked.Grow(int(min(size, 20*int64(len(raw)), most)) + bytes.MinRead)
		_, err = unpacked.ReadFrom(io.LimitReader(packed, most+1))
	}
	if err != nil {
		return nil, Problem{Cause: fmt.Sprintf("the gzip file is damaged or cut short (%v)", err)}
	}
	if int64(unpacked.Len()) > most {
		return nil, tooLarge
	}
	return unpacked.Bytes(), nil
}

// Rows gives every row that holds something, from the first. A row's cells last
// only until the next.
func (s *Stream) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for _, row := range s.rows {
			if !yield(row, nil) {
				return
			}
		}
		var cells []Cell
		for lines := (splitter{text: s.text, separator: s.separator}); lines.text != ""; {
			row, err := lines.next(cells[:0])
			cells = row.Cells
			if (err != nil || row.First() != "") && !yield(row, err) || err != nil {
				return
			}
		}
	}
}

// Length is about how many rows there are.
func (s *Stream) Length() int { return len(s.rows) + strings.Count(s.text, "\n") }

// Numbers reads the numbers of some columns, by the decimal mark that they show in Head.
func (s *Stream) Numbers(columns []int) []Numbers {
	t := &Table{All: s.Head, separator: s.separator, decimal: s.decimal, columns: map[string]int{}}
	numbers, marks := make([]Numbers, len(columns)), map[byte]bool{}
	for i, column := range columns {
		key := strconv.Itoa(column)
		t.columns[key] = column
		numbers[i] = t.decimalMark(key)
		if numbers[i].mark != 0 {
			marks[numbers[i].mark] = true
		}
	}
	// One program wrote them all, so a column that shows no mark has that of the others.
	for mark := range marks {
		for i := range numbers {
			if len(marks) == 1 {
				numbers[i] = Numbers{mark: mark}
			}
		}
	}
	return numbers
}
