package control

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// idleTimeout is how long a client has to send its request, or to take its response.
const idleTimeout = 5 * time.Second

// A Handler answers a request from the peer that by describes.
type Handler func(req *Request, by record.Actor) (Response, error)

// A Server answers one request on each connection.
type Server struct {
	listener *net.UnixListener
	handle   Handler
	busy     sync.WaitGroup
	large    chan struct{} // holds a token for each large request
	users    userNames

	mu     sync.Mutex
	open   int
	silent []*net.UnixConn // those that have not sent a whole request, oldest first
}

// Listen serves a socket at path, in place of any that is there. allow sets its
// permissions before anyone can connect; until then only its owner may.
func Listen(path string, allow func(path string) error, handle Handler) (*Server, error) {
	s := &Server{handle: handle, large: make(chan struct{}, maxLarge)}
	draft := path + "~"
	_ = os.Remove(draft)
	err := viaShortPath(draft, func(short string) (err error) {
		s.listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: short, Net: "unix"})
		return err
	})
	if err != nil {
		return nil, err
	}
	s.listener.SetUnlinkOnClose(false)
	if err := errors.Join(os.Chmod(draft, 0o600), allow(draft)); err != nil {
		return nil, errors.Join(err, s.listener.Close())
	}
	if err := os.Rename(draft, path); err != nil {
		return nil, errors.Join(err, s.listener.Close())
	}
	s.busy.Go(s.accept)
	return s, nil
}

// Close stops listening, and waits for the requests that are being answered.
func (s *Server) Close() {
	_ = s.listener.Close()
	s.mu.Lock()
	for _, conn := range s.silent {
		_ = conn.Close()
	}
	s.mu.Unlock()
	s.busy.Wait()
}

func (s *Server) accept() {
	for {
		conn, err := s.listener.AcceptUnix()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(10 * time.Millisecond) // out of descriptors, most likely
		case s.admit(conn):
			s.busy.Go(func() { s.serve(conn) })
		default:
			reply(conn, Response{}, fmt.Errorf("the daemon is answering %d requests already: try again", MaxConnections))
		}
	}
}

// admit makes room for conn, if need be at the cost of the longest silent client.
func (s *Server) admit(conn *net.UnixConn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open+len(s.silent) >= MaxConnections {
		if len(s.silent) == 0 {
			return false
		}
		_ = s.silent[0].Close()
		s.silent = s.silent[1:]
	}
	s.silent = append(s.silent, conn)
	return true
}

// markActive moves conn from the silent to the open.
func (s *Server) markActive(conn *net.UnixConn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.Index(s.silent, conn); i >= 0 {
		s.silent = slices.Delete(s.silent, i, i+1)
	}
	s.open++
}

// markDone undoes markActive.
func (s *Server) markDone() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open--
}

func (s *Server) serve(conn *net.UnixConn) {
	_ = conn.SetReadDeadline(time.Now().Add(idleTimeout))
	in := &requestReader{Reader: conn, turns: s.large}
	defer in.release()
	req, err := ReadRequest(in)
	s.markActive(conn)
	defer s.markDone()
	var resp Response
	var by record.Actor
	if err == nil {
		by, err = peerOf(conn)
	}
	if err == nil {
		by.User = s.users.of(by.UID)
		resp, err = s.handle(req, by)
	}
	reply(conn, resp, err)
}

func reply(conn *net.UnixConn, resp Response, err error) {
	if err != nil {
		resp = Response{Error: err.Error()}
	}
	resp.Version = Version
	_ = conn.SetWriteDeadline(time.Now().Add(idleTimeout))
	_ = writeResponse(conn, resp) // a client that has gone needs no answer
	_ = conn.Close()
}

// peerOf asks the kernel who is at the other end.
func peerOf(conn *net.UnixConn) (by record.Actor, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return by, err
	}
	var peer struct { // what the closure takes to the heap
		uid uint32
		pid int32
		err error
	}
	if failed := raw.Control(func(fd uintptr) { peer.uid, peer.pid, peer.err = credentials(int(fd)) }); failed != nil || peer.err != nil {
		return by, fmt.Errorf("cannot tell who sent the request: %w", errors.Join(failed, peer.err))
	}
	return record.Actor{UID: peer.uid, PID: peer.pid}, nil
}
