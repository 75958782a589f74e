package demo

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/simulators/gsm"
)

// Both numbers are of a range that is reserved for fiction.
const (
	modemNumber = "+447700900001"
	phoneNumber = "+447700900123"
)

// phone is the substation's modem, and a page that shows the phone it texts.
type phone struct {
	link, password string
	modem          *gsm.Modem
	web            *http.Server
}

func startPhone(modemPath string) (*phone, error) {
	network := gsm.NewNetwork()
	modem, err := network.OpenModem(modemPath, modemNumber)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", anyPort)
	if err != nil {
		modem.Close()
		return nil, err
	}
	p := &phone{link: "http://" + listener.Addr().String() + "/", password: strings.ToLower(rand.Text()[:6]), modem: modem}
	hint := fmt.Sprintf(`The password is %s. Try "%[1]s status", "%[1]s set siren on" or "%[1]s help".`, p.password)
	p.web = &http.Server{Handler: gsm.PhonePage(network.Phone(phoneNumber), modemNumber, hint), ReadHeaderTimeout: 30 * time.Second}
	go func() { _ = p.web.Serve(listener) }() // until close
	return p, nil
}

func (p *phone) close() error {
	p.modem.Close()
	return p.web.Close()
}
