package faulttree

import (
	"strings"
	"testing"
)

func TestWhatIsRefusedIsNamed(t *testing.T) {
	const e = `<basic-event name="e"/>`
	gate := func(name, formula string) string {
		return `<define-gate name="` + name + `">` + formula + "</define-gate>"
	}
	event := func(value string) string { return `<define-basic-event name="f">` + value + "</define-basic-event>" }
	for body, want := range map[string]string{
		gate("g", `<or><house-event name="h"/></or>`):                                         `there is no house-event "h"`,
		gate("g", e) + `<define-CCF-group name="c"/>`:                                         "<define-CCF-group> is not supported",
		gate("g", e) + event("<exponential/>"):                                                "<exponential> is not supported with 0",
		gate("g", "<not>"+e+e+"</not>"):                                                       "<not> takes 1",
		gate("g", "<inhibit>"+e+"</inhibit>"):                                                 "<inhibit> is not supported",
		gate("g", e) + `<include href="other.xml"/>`:                                          "cannot be included here",
		gate("g", e) + event(`<int value="2"/>`):                                              "comes to 2, which is not a probability",
		gate("g", e) + event(`<div><int value="1"/><int value="0"/></div>`):                   "<div> has no value",
		gate("g", e) + event(`<exponential><int value="-1"/><int value="-1"/></exponential>`): "<exponential> has no value",
		gate("g", e) + `<define-parameter name="p"><parameter name="p"/></define-parameter>`:  `"p" depends on itself`,
		gate("g", e) + event(`<float value="0,5"/>`):                                          `"f": value "0,5" is not a probability`,
		gate("g", e) + event(`<float value="NaN"/>`):                                          "is not a probability",
		gate("g", `<event name="f"/>`) + event(""):                                            `"f" needs exactly one probability`,
		gate("g", `<atleast min="2">`+e+"</atleast>"):                                         "min must be a whole number from 1 to its 1 inputs",
		gate("g", "<and/>"):                                                                   "<and> has no inputs",
		gate("g", `<gate name="e"/>`):                                                         `there is no gate "e"`,
		gate("g", `<gate name="g"/>`):                                                         `gate "g" contains itself`,
		gate("g", e) + gate("loop", `<or><gate name="loop"/></or>`):                           `gate "loop" contains itself`,
		gate("g", e) + gate("h", e):                                                           `"g" and "h" are both used by no other gate`,
		gate("e", e):                                                                          `"e" is defined again (first on line 1)`,
		gate("g", "<or>"):                                                                     "not valid XML",
		gate("g", strings.Repeat("<or>", 200)):                                                "nested more than 100 deep",
	} {
		_, err := Parse([]byte(`<opsa-mef><define-basic-event name="e"><label>x</label><float value="0.1"/></define-basic-event>`+"\n"+body+"</opsa-mef>"), Options{})
		if err == nil || !strings.HasPrefix(err.Error(), "line 2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100s:\n got %v\nwant line 2 and %s", body, err, want)
		}
	}
}
