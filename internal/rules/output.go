package rules

import (
	"encoding/json"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Switch asks for an output to be switched. It is asked once, whether or not
// it then succeeds.
type Switch struct {
	Output string
	On     bool
	Why    string // the rule's condition
}

// outputRule is an alarm that switches an output where another would be
// announced. It knows what it last asked for and not how the output stands, so
// it never undoes what a person did.
type outputRule struct {
	*alarm
	point, when string
}

// An output has a key only while its rule last asked for on.
type savedOutput struct {
	Version int    `json:"v"`
	Point   string `json:"point"`
}

func newOutputRule(cfg *site.Output, in *inputs) *outputRule {
	return &outputRule{ruleAlarm(cfg.Rule, in), cfg.Point, cfg.Rule.When.String()}
}

func (e *Engine) toggle(o *outputRule) {
	o.active, o.timing = !o.active, false
	e.out.Switches = append(e.out.Switches, Switch{Output: o.name, On: o.active, Why: o.when})
	if o.active {
		e.save(outputKey+o.name, savedOutput{savedVersion, o.point})
	} else {
		e.save(outputKey+o.name, nil)
	}
}

// resumeOutput finds the rule that still drives point under this name. If
// there is none, what was saved for it is dropped.
func (e *Engine) resumeOutput(name, point string) *outputRule {
	i := slices.IndexFunc(e.outputs, func(o *outputRule) bool { return o.name == name && (point == "" || o.point == point) })
	if i < 0 {
		e.save(outputKey+name, nil)
		return nil
	}
	return e.outputs[i]
}

// restoreOutput goes by the key alone if the value cannot be read.
func (e *Engine) restoreOutput(name string, value []byte) {
	var s savedOutput
	if json.Unmarshal(value, &s) != nil || s.Version != savedVersion {
		s.Point = ""
	}
	if o := e.resumeOutput(name, s.Point); o != nil {
		o.active = true
	}
}
