package relay_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/demo/hosts"
)

// A server that wants TLS, a client's certificate and a password.
func TestTLS(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	cert, port := selfSigned(t), must(hosts.FreePorts(1))(t)[0]
	server := must(launch.Spawn(natsServer(t), "-a", "127.0.0.1", "-p", fmt.Sprint(port), "-js", "-sd", t.TempDir(), "--user", "mwrp", "--pass", "right",
		"--tlsverify", "--tlscert", cert, "--tlskey", cert, "--tlscacert", cert))(t)
	t.Cleanup(server.Kill)
	start := func(name, password string) *host {
		h := r.daemon(name, "--url", fmt.Sprintf("tls://mwrp:%s@127.0.0.1:%d", password, port), "--replicas", "1", "--tls-ca", cert, "--tls-cert", cert, "--tls-key", cert)
		check(t, h.StartRelay())
		return h
	}
	good, bad := start("good", "right"), start("bad", "mistaken")
	expectRole("primary", good)
	expect("the alarm's cause", true, func(s hosts.State) bool {
		return strings.Contains(strings.ToLower(alarm(s, "relay-broker")), "authorization")
	}, bad)
	if strings.Contains(bad.Relay.Log(), "mistaken") {
		t.Errorf("the password is in the log:\n%s", bad.Relay.Log())
	}
	check(t, good.Relay.Signal(syscall.SIGSTOP))
	expectAlarm("relay-down", true, good)
}

// selfSigned returns a file that holds a certificate for loopback, and its key.
func selfSigned(t *testing.T) string {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, public, private))(t)})
	text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))(t)})...)
	path := filepath.Join(t.TempDir(), "cert.pem")
	check(t, os.WriteFile(path, text, 0o600))
	return path
}
