package wire

import (
	"encoding/json"
	"fmt"
)

// namedKind is a kind of record whose body is JSON in both forms.
type namedKind struct {
	name string
	get  func(*Record) any // nil if the record is of another kind
	make func(*Record) any // sets the record's field to a new body, and returns it
}

func named[T any](name string, field func(*Record) **T) namedKind {
	return namedKind{
		name: name,
		get: func(r *Record) any {
			if *field(r) == nil {
				return nil
			}
			return *field(r)
		},
		make: func(r *Record) any {
			*field(r) = new(T)
			return *field(r)
		},
	}
}

var namedKinds = []namedKind{
	named("notice", func(r *Record) **Notice { return &r.Notice }),
	named("describe", func(r *Record) **Description { return &r.Describe }),
	named("config_report", func(r *Record) **ConfigReport { return &r.Config }),
	named("command_result", func(r *Record) **CommandResult { return &r.Result }),
	named("alarm_ack", func(r *Record) **AlarmAck { return &r.AlarmAck }),
	named("point_change", func(r *Record) **Change { return &r.Change }),
	named("gateway_health", func(r *Record) **Health { return &r.Health }),
	named("standing", func(r *Record) **Standing { return &r.Standing }),
}

// readKnown fills in rec if kind is one of namedKinds.
func readKnown(rec *Record, kind string, body []byte) (known bool, err error) {
	for _, k := range namedKinds {
		if k.name == kind {
			return true, unmarshal(kind, body, k.make(rec))
		}
	}
	return false, nil
}

// readNamed keeps a kind that it does not know as Other.
func readNamed(rec *Record, kind string, body []byte) error {
	if known, err := readKnown(rec, kind, body); known {
		return err
	}
	if !json.Valid(body) {
		return fmt.Errorf("%.40q is not followed by JSON", kind)
	}
	rec.Other = &Other{Kind: kind, Body: body}
	return nil
}
