package main

import (
	"bufio"
	"context"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/cli"
)

func run(t *testing.T, want int, args string) string {
	t.Helper()
	var out, complaint strings.Builder
	root := rootCommand()
	root.SetArgs(strings.Fields(args))
	root.SetOut(&out)
	root.SetErr(&complaint)
	if got := cli.Run(root); got != want {
		t.Fatalf("%s: exit status %d, want %d: %s", args, got, want, &complaint)
	}
	return strings.TrimSpace(out.String())
}

// serve runs the console until the test ends, and returns its address.
func serve(t *testing.T, args ...string) string {
	log, logged := io.Pipe()
	ctx, stop := context.WithCancel(context.Background())
	root, ended := rootCommand(), make(chan int, 1)
	root.SetArgs(append(args, "--run-dir", t.TempDir(), "--listen", "127.0.0.1:0"))
	root.SetContext(ctx)
	root.SetErr(logged)
	go func() { ended <- cli.Run(root); logged.Close() }()
	t.Cleanup(func() {
		stop()
		if <-ended != 0 {
			t.Error("it did not end well")
		}
	})
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if url := regexp.MustCompile(`https?://\S+`).FindString(lines.Text()); url != "" {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return url
		}
	}
	t.Fatal("it did not start")
	return ""
}

func expect(t *testing.T, client *http.Client, url, token string, code int) {
	t.Helper()
	req, _ := http.NewRequest("GET", url, nil)
	req.Header.Set("Authorization", "Bearer "+token)
	resp, err := client.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	if resp.StatusCode != code {
		t.Errorf("%s: got %d, want %d", url, resp.StatusCode, code)
	}
}

func TestAccountsWhileItServes(t *testing.T) {
	t.Setenv("MWRP_ACCOUNTS", filepath.Join(t.TempDir(), "accounts.json"))
	url := serve(t)
	expect(t, http.DefaultClient, url+"/healthz", "", 503)
	expect(t, http.DefaultClient, url+"/metrics", "", 200)
	token := run(t, 0, "account add ada --role Operator")
	expect(t, http.DefaultClient, url+"/api/v1/status", token, 200)
	if list := run(t, 0, "account list"); !strings.Contains(list, "ada   operator") {
		t.Error(list)
	}
	run(t, 1, "account add ada --role viewer")
	run(t, 0, "account revoke ada")
	run(t, 1, "account revoke ada")
	expect(t, http.DefaultClient, url+"/api/v1/status", token, 401)
}

func TestWrongUsage(t *testing.T) {
	t.Setenv("MWRP_ACCOUNTS", filepath.Join(t.TempDir(), "accounts.json"))
	for _, args := range []string{
		"--listen 0.0.0.0:0", "--listen :0", "--listen 7140", "--tls-cert only.pem", "account",
		"account add ada", "account add ada --role root", "account add ada --role member", "account add ada --role viewer --member A",
	} {
		run(t, 2, args)
	}
	run(t, 1, "--tls-cert none.pem --tls-key none.key")
}

func TestWebhooksAreCheckedAtTheStartAndMeasured(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("MWRP_ACCOUNTS", filepath.Join(dir, "accounts.json"))
	file := filepath.Join(dir, "webhooks.toml")
	run(t, 2, "--listen 127.0.0.1:0 --webhook-cursors "+file)
	run(t, 1, "--listen 127.0.0.1:0 --webhooks "+file)
	if err := os.WriteFile(file, []byte("version = 1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	resp, err := http.Get(serve(t, "--webhooks", file) + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if text, err := io.ReadAll(resp.Body); err != nil || !strings.Contains(string(text), "mwrp_webhook_receivers 0") {
		t.Errorf("%v\n%s", err, text)
	}
	run(t, 1, "--listen 127.0.0.1:0 --webhooks "+file) // the first has the cursors
}

func TestTLS(t *testing.T) {
	lender := httptest.NewTLSServer(http.NotFoundHandler()) // of a certificate, and a client that trusts it
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	path := filepath.Join(t.TempDir(), "both.pem")
	if err != nil || os.WriteFile(path, both, 0o600) != nil {
		t.Fatal(err)
	}
	expect(t, lender.Client(), serve(t, "--tls-cert", path, "--tls-key", path, "--accounts", path+".none")+"/metrics", "", 200)
}
