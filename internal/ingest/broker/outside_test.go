package broker

import (
	"log/slog"
	"net"
	"strconv"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/nats-io/nats-server/v2/server"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestNATSServesAsAnOutsideBroker(t *testing.T) {
	addr := testpeer.FreeAddr(t)
	host, portText, _ := net.SplitHostPort(addr)
	port, _ := strconv.Atoi(portText)
	nats, err := server.NewServer(&server.Options{
		ServerName: "outside", Host: host, Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir(),
		MQTT: server.MQTTOpts{Host: host, Port: port},
	})
	if err != nil {
		t.Fatal(err)
	}
	nats.Start()
	defer nats.Shutdown()
	if !nats.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	heard := make(chan string, 1)
	cloud := ConnectOutside(OutsideOptions{URLs: []string{"tcp://" + addr}, Log: slog.New(slog.DiscardHandler)},
		func(site string, _ bool, payload []byte) { heard <- site + " " + string(payload) })
	defer cloud.Close()
	if err := cloud.Check(); err != nil {
		t.Fatal(*cloud.problem.Load())
	}
	site := mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tcp://" + addr).SetClientID("se2"))
	if connect := site.Connect(); connect.Wait() && connect.Error() != nil {
		t.Fatal(connect.Error())
	}
	defer site.Disconnect(0)
	site.Publish(wire.UpTopic("se2"), 0, false, "hello")
	if got := <-heard; got != "se2 hello" {
		t.Error(got)
	}
}
