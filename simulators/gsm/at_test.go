package gsm

import "testing"

func FuzzTyped(f *testing.F) {
	f.Add([]byte("AT+CMGF=0\rAT+CMGS=15\r0001000C91447700091032000002E834\x1a"))
	f.Add([]byte("AT+CPMS=\"ME\"\rAT+CMGD=1\rAT+CMGL=4\rAT+CFUN=1,1\r"))
	f.Fuzz(func(t *testing.T, b []byte) {
		m := &Modem{net: NewNetwork(), covered: true, stores: map[string]*[storeSize]*slot{"SM": {}, "ME": {}}}
		m.typed(b)
		if len(m.input) > maxInput {
			t.Fatalf("%d bytes are held", len(m.input))
		}
		if s, valid := readSubmit(b); valid && len([]rune(s.body)) > 160 {
			t.Fatalf("%+v", s)
		}
	})
}
