package edit

import (
	"errors"
	"fmt"
	"maps"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

var errTangled = errors.New("the file has changed since, and this revision did more than change rules and add devices; restore an earlier revision or edit the file")

// Undo takes the change from before to after out of now, and keeps whatever
// else has changed since. It refuses if a later change is in the way.
func Undo(before, after, now wire.Config) (wire.Config, error) {
	if now.Hash() == after.Hash() {
		return before, nil
	}
	var docs [3]yaml.Doc
	for i, c := range []wire.Config{before, after, now} {
		var err error
		docs[i], err = yaml.Read(c.Text)
		if err != nil {
			return now, err
		}
	}
	edits, err := addedDevices(buses(docs[0]), buses(docs[1]), buses(docs[2]))
	if err != nil {
		return now, err
	}
	if !onlyEntriesDiffer(before, docs[0], after, edits) {
		return now, errTangled
	}
	for _, kind := range listed {
		back, err := reverse(kind, docs[0].Items(listOf(kind)), docs[1].Items(listOf(kind)), docs[2].Items(listOf(kind)))
		if err != nil {
			return now, err
		}
		edits = append(edits, back...)
	}
	return Apply(now, edits)
}

// onlyEntriesDiffer reports whether after, less the devices that it added, is before but for its entries.
func onlyEntriesDiffer(before wire.Config, doc yaml.Doc, after wire.Config, removals []Edit) bool {
	rest, err := Apply(after, removals)
	if err != nil {
		return false
	}
	var lists []string
	for _, kind := range listed {
		lists = append(lists, kind+"s")
	}
	restDoc, err := yaml.Read(rest.Text)
	return err == nil && doc.Same(restDoc, lists...) && maps.Equal(before.Files, rest.Files)
}

func changedAgain(kind, name string) error {
	return fmt.Errorf("%s %s has been changed again since; roll that change back first", kind, name)
}

// addedDevices gives the edits that remove them.
func addedDevices(before, after, now []Bus) (edits []Edit, err error) {
	for _, bus := range after {
		for _, d := range bus.Devices {
			if was, _ := findDevice(before, d.Name); was >= 0 {
				continue
			}
			if b, i := findDevice(now, d.Name); b >= 0 && (!now[b].Devices[i].Fields.same(d.Fields) || now[b].Address != bus.Address) {
				return nil, changedAgain(Device, d.Name)
			}
			edits = append(edits, Edit{Kind: Device, Name: d.Name, Remove: true})
		}
	}
	return edits, nil
}

// reverse gives the edits that put one list's entries back.
func reverse(kind string, before, after, now [][]yaml.Field) (edits []Edit, err error) {
	entry := func(items [][]yaml.Field, name string) Fields {
		if i := find(items, kind, name); i >= 0 {
			return items[i]
		}
		return nil
	}
	for _, items := range [][][]yaml.Field{after, before} {
		for _, item := range items {
			name := Fields(item).name(kind)
			was, became, is := entry(before, name), entry(after, name), entry(now, name)
			switch {
			case was.same(became), is.same(was), Touches(edits, kind, name):
			case !is.same(became):
				return nil, changedAgain(kind, name)
			default:
				edits = append(edits, Edit{Kind: kind, Name: name, Fields: was, Remove: was == nil})
			}
		}
	}
	return edits, nil
}
