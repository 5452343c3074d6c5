package main

import (
	"net"
	"os"
)

// notifier returns a function that tells systemd of a state, if systemd is listening. It
// keeps its socket, because the watchdog is fed five times a second and each dial makes garbage.
// Only one goroutine may call it.
func notifier(state string) func() {
	address, message := &net.UnixAddr{Name: os.Getenv("NOTIFY_SOCKET"), Net: "unixgram"}, []byte(state)
	if address.Name == "" {
		return nil
	}
	var conn *net.UnixConn
	return func() {
		for range 2 { // systemd may have made its socket anew
			if conn == nil {
				conn, _ = net.DialUnix(address.Net, nil, address)
			}
			if conn == nil {
				return
			}
			if _, err := conn.Write(message); err == nil {
				return
			}
			_ = conn.Close()
			conn = nil
		}
	}
}
