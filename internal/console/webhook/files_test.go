package webhook

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
)

func TestTheFileOfReceivers(t *testing.T) {
	golden, path := string(must(os.ReadFile("testdata/webhooks-v1.toml"))), filepath.Join(t.TempDir(), "w.toml")
	for _, text := range []string{golden, "\ufeff" + strings.ReplaceAll(golden, "\n", "\r\n"), strings.ReplaceAll(golden, "member", "Member")} {
		check(os.WriteFile(path, []byte(text), 0o600))
		r, err := Load(path)
		if err != nil || len(r) != 2 || r[0].member != "Acme" || len(r[0].signers) != 2 || r[1].url != "http://127.0.0.1:9000/" {
			t.Errorf("%+v, %v", r, err)
		}
	}
	for _, c := range []struct{ old, new, want string }{
		{"version = 1", "", "line 1: expected version = 1"},
		{"version = 1", "version = 2\nmore = 1", "line 1: version 2 is newer"},
		{"version = 1", "version = 1\nwebhook = 3", "line 4: it is not valid TOML"},
		{"[[webhook]]", "[hook]", "line 3: unknown table"},
		{"https://risk", "http://risk", "line 5: url: off loopback"},
		{"127.0.0.1", "127.0.0.1.example", "line 11: url: off loopback"},
		{"https://risk", "risk", "line 5: url: it is not an address"},
		{":9000", ":90000", "line 11: url: its port"},
		{`"Bolt"`, `" ACME"`, `line 9: member "ACME" already has a webhook, at line 3`},
		{`"Bolt"`, `""`, "line 10: member: the name is empty"},
		{`"Bolt"`, `7`, "line 10: member is not text"},
		{"\nsecret", "\nsecert", "line 6: unknown key: expected secret\nw.toml: line 3: this webhook has no secret"},
		{"old_secret", "Secret", "line 7: secret is given twice"},
		{`"whsec_dGhp`, `"dGhp`, "line 6: secret: expected whsec_"},
		{"IGEga2V5IGZvciB0ZXN0cy4uLi4=", "", "line 6: secret: expected whsec_ and then 24 to 64"},
		{`secret = "whsec_dGhp`, `secret = whsec_dGhp`, "line 6: it is not valid TOML"},
	} {
		_, err := parseConfig("w.toml", []byte(strings.Replace(golden, c.old, c.new, 1)))
		if text := fmt.Sprint(err); !strings.Contains(text, "w.toml: "+c.want) || strings.Contains(text, "dGhp") || strings.Contains(text, "hidden") {
			t.Errorf("%q: got %v, want %s", c.new, err, c.want)
		}
	}
	for mode, sound := range map[os.FileMode]bool{0o600: true, 0o640: true, 0o644: false, 0o660: false} {
		check(os.Chmod(path, mode))
		if _, err := Load(path); (err == nil) != sound {
			t.Errorf("mode %o: %v", mode, err)
		}
	}
}

func TestTheFileOfCursors(t *testing.T) {
	golden, path := must(os.ReadFile("testdata/cursors-v1.json")), filepath.Join(t.TempDir(), "cursors.json")
	check(os.WriteFile(path, golden, 0o600))
	file, p, err := openCursors(path)
	check(err)
	check(file.save(p))
	if !bytes.Equal(must(os.ReadFile(path)), golden) {
		t.Error("the format has changed")
	}
	if _, _, err := openCursors(path); !strings.Contains(fmt.Sprint(err), "another mwrpweb") {
		t.Error(err)
	}
	check(file.lock.Close())
	for content, want := range map[string]string{"": "is damaged", "{}": "is damaged", string(golden[:200]): "is damaged", `{"version": 2}`: "format version 2"} {
		check(os.WriteFile(path, []byte(content), 0o600))
		if _, err := readProgress(path); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: %v", content, err)
		}
	}
}

func metricsOf(s *Sender) map[string]float64 {
	registry, values := prometheus.NewPedanticRegistry(), map[string]float64{}
	registry.MustRegister(s)
	for _, family := range must(registry.Gather()) {
		values[family.GetName()] = family.Metric[0].GetGauge().GetValue() + family.Metric[0].GetCounter().GetValue()
	}
	return values
}
