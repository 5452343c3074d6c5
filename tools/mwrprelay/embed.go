package main

import (
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// embed starts one NATS server on loopback. It has no password, so it is only for a trial.
func embed(dir string, port int) (*server.Server, error) {
	const loopback = "127.0.0.1"
	// The server would only log this, and never become ready.
	probe, err := net.Listen("tcp", net.JoinHostPort(loopback, strconv.Itoa(port)))
	if err != nil {
		return nil, fmt.Errorf("cannot run a broker; choose another --embed-port: %w", err)
	}
	_ = probe.Close()
	s, err := server.NewServer(&server.Options{Host: loopback, Port: port, JetStream: true, StoreDir: dir, SyncAlways: true, NoSigs: true, NoLog: true})
	if err != nil {
		return nil, err
	}
	s.Start()
	if !s.JetStreamEnabled() || !s.ReadyForConnections(10*time.Second) {
		s.Shutdown()
		return nil, fmt.Errorf("the broker did not start: check that this user can write %s", dir)
	}
	return s, nil
}
