package cloud

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cluster"
	"github.com/forewarn-ews/forewarn/internal/ingest"
)

// sharePatience is how long a start waits to be given its share of the sites.
const sharePatience = 30 * time.Second

func (o *Options) checkCluster() error {
	host, _, err := net.SplitHostPort(o.Cluster)
	switch {
	case o.Cluster == "" && o.ClusterName != "":
		return errors.New("--cluster-name needs --cluster")
	case o.Cluster == "":
		return nil
	case err != nil:
		return fmt.Errorf("--cluster %s: write it as HOST:PORT, such as 10.0.0.11:7400", o.Cluster)
	case o.Database == "" || o.Broker == "":
		return errors.New("--cluster needs --database and --broker, the same for every process")
	case everywhere(host) && o.ClusterName == "":
		return fmt.Errorf("--cluster %s does not say how the other processes reach this one: name the host there, or in --cluster-name", o.Cluster)
	}
	if _, _, err := net.SplitHostPort(o.ClusterName); err == nil {
		return fmt.Errorf("--cluster-name %s: leave the port out; it is the one in --cluster", o.ClusterName)
	}
	return nil
}

// join starts a server on PostgreSQL. Without --cluster it is a cluster of one.
func (s *Server) join(ctx, running context.Context, secure *tls.Config) (http.Handler, error) {
	peers, err := s.listen("--cluster", &s.opts.Cluster, nil)
	if err != nil {
		return nil, err
	}
	config := cluster.Config{Store: s.store, Lead: s.lead, Log: s.opts.Log}
	if host, port, err := net.SplitHostPort(s.opts.Cluster); err == nil {
		config.Address = net.JoinHostPort(cmp.Or(s.opts.ClusterName, host), port)
	}
	s.member, err = cluster.Join(ctx, config)
	if err != nil {
		return nil, err
	}
	key := sha256.Sum256(append([]byte("first admin\x00"), s.member.Secret...)) // so that any process's link works
	if err := s.offerSetup(ctx, hex.EncodeToString(key[:16])); err != nil {
		return nil, err
	}
	if err := s.series(ctx, running, s.member.Owns); err != nil {
		return nil, err
	}
	s.ingest = ingest.New(s.store, s.member, s.opts.Log)
	if err := s.startBroker(running, secure, s.member.Hear(s.ingest.Receive)); err != nil {
		return nil, err
	}
	if peers != nil {
		s.serve(running, s.member.Peers(), tls.NewListener(peers, s.member.PeerTLS()))
	}
	s.workers.Go(func() { s.member.Run(running, s.broker) })
	s.member.AwaitShare(ctx, sharePatience)
	return s.member.Handler(), nil
}

// lead builds every service afresh, as a start does.
func (s *Server) lead(ctx context.Context) (*cluster.Term, error) {
	sites, live, err := s.load(ctx)
	if err != nil {
		return nil, err
	}
	w, err := s.connect(ctx, sites, live)
	if err != nil {
		return nil, err
	}
	return &cluster.Term{Fleet: sites, Live: live, Handler: w.handler, Recalled: w.recalled, Run: func(ctx context.Context) {
		s.leading.Store(w)
		defer s.leading.Store(nil)
		w.run(ctx)
	}}, nil
}
