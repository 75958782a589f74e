package drift

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

// format opens a saved track. Sections follow, each behind its length as a uvarint:
// the heading as JSON, the detector, and each reading's frames, little-endian.
const format = 2

type heading struct {
	Points []string        `json:"points"`
	Past   []Warning       `json:"past"`
	Raised int64           `json:"raised"`
	Text   string          `json:"text"`
	Ending detector.Change `json:"ending"`
	Judged int64           `json:"judged"`
}

func pointNames(labels detector.Labels) (names []string) {
	for _, l := range slices.Concat(labels.Readings, labels.Conditions) {
		names = append(names, cmp.Or(l.Key, l.Name))
	}
	return names
}

// Save gives all that a track knows: about 35 kB for one reading given two conditions.
func (t *Track) Save() []byte {
	// Neither encoding can fail: one has only text and integers, and the other fixed sizes.
	head, _ := json.Marshal(heading{pointNames(t.Labels), t.Past, t.Raised, t.Text, t.Ending, t.FirstJudged})
	sections := [][]byte{head, t.Detector.Save()}
	for _, frames := range t.Frames {
		section, _ := binary.Append(nil, binary.LittleEndian, frames)
		sections = append(sections, section)
	}
	saved := []byte{format}
	for _, section := range sections {
		saved = append(binary.AppendUvarint(saved, uint64(len(section))), section...)
	}
	return saved
}

var (
	errDamaged = errors.New("the saved watch is damaged")
	// ErrOtherPoints is for a track that was learnt on other points than it now has.
	ErrOtherPoints = errors.New("the watch was learnt on other points")
)

// LoadTrack is the reverse of Save. It also reads format 1.
func LoadTrack(s detector.Settings, labels detector.Labels, saved []byte, zone *time.Location) (*Track, error) {
	switch {
	case bytes.HasPrefix(saved, []byte{1}) && len(labels.Readings) == 1 && len(labels.Conditions) == 1:
		return loadFormat1(s, labels, saved[1:], zone)
	case !bytes.HasPrefix(saved, []byte{format}):
		return nil, fmt.Errorf("the saved watch does not open with format 1 or %d", format)
	}
	var sections [][]byte
	for rest := saved[1:]; len(rest) > 0; {
		length, n := binary.Uvarint(rest)
		if n <= 0 || length > uint64(len(rest)-n) {
			return nil, errDamaged
		}
		sections, rest = append(sections, rest[n:n+int(length)]), rest[n+int(length):]
	}
	var head heading
	if len(sections) < 2 || json.Unmarshal(sections[0], &head) != nil {
		return nil, errDamaged
	}
	if !slices.Equal(head.Points, pointNames(labels)) || len(sections) != 2+len(labels.Readings) {
		return nil, ErrOtherPoints
	}
	d, err := detector.Load(s, len(labels.Readings), len(labels.Conditions), sections[1])
	if err != nil {
		return nil, err
	}
	t := &Track{Detector: d, Labels: labels, Past: head.Past, Raised: head.Raised, Text: head.Text, Ending: head.Ending, FirstJudged: head.Judged}
	for _, section := range sections[2:] {
		frames, err := decodeAll[Frame](section)
		if err != nil {
			return nil, err
		}
		t.Frames = append(t.Frames, frames)
	}
	return t, nil
}

func decodeAll[T any](data []byte) ([]T, error) {
	size := binary.Size(*new(T))
	all := make([]T, len(data)/size)
	if _, err := binary.Decode(data, binary.LittleEndian, all); err != nil || len(data)%size != 0 {
		return nil, errDamaged
	}
	return all, nil
}
