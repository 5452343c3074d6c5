package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// rewrite changes the text of a log's first lines, and chains those anew. It returns each line's hash as it was, by its number.
func rewrite(t *testing.T, path string, through uint64, change func(seq uint64, text []byte) []byte) map[uint64]string {
	t.Helper()
	log, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	hashes, prev, out := map[uint64]string{}, audit.Hash{}, []byte(nil)
	for b := range bytes.Lines(log) {
		l, err := audit.ParseLine(bytes.TrimSpace(b))
		if err != nil {
			t.Fatal(err)
		}
		hashes[l.Seq] = fmt.Sprintf("%d:%s", l.Seq, l.Hash)
		if l.Seq <= through {
			b = fmt.Appendf(nil, `%s,"prev":"%s"`, change(l.Seq, bytes.Clone(b[:bytes.LastIndex(b, []byte(`,"prev":`))])), prev)
			prev = sha256.Sum256(b)
			b = fmt.Appendf(b, ",\"hash\":\"%s\"}\n", prev)
		}
		out = append(out, b...)
	}
	if err := os.WriteFile(path, out, 0o600); err != nil {
		t.Fatal(err)
	}
	return hashes
}

// killsAndEnables makes a log with no journal, whose copies would show a change.
func killsAndEnables(t *testing.T) (d *storetest.Daemon, hashes map[uint64]string) {
	journal := config.Default().Journal
	journal.Enabled = false
	d = storetest.Start(t, journal)
	for range 3 {
		d.Do(killA1)
		d.Do(rule.Command{Op: rule.OpEnable, Target: "A1"})
	}
	d.Close()
	return d, rewrite(t, d.Dir.Audit(), 0, nil)
}

func TestAHashVouchesForNothingBeforeAGap(t *testing.T) {
	d, before := killsAndEnables(t)
	d.LoseLine(4)
	w, err := audit.OpenWriter(disk.New(-1), d.Dir.Audit())
	if err == nil {
		err = errors.Join(w.Mend(audit.Place{}, "lost"), w.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	after := rewrite(t, d.Dir.Audit(), 0, nil)
	const verify = "verify --accept-gap 4 --hash "
	onlyTheLater := answer{verify + after[7], 0, []string{
		"vouches for records 5 to 7\n", "no saved hash vouches for records 1 to 4: that takes an earlier hash", "no saved hash vouches for records 8 to",
	}}
	expectAnswers(t, d, []answer{
		{"verify --accept-gap 4", 0, []string{after[4] + " for records 1 to 4\n", " for records 5 to "}},
		{verify + before[4], 0, []string{"it vouches for no record that is left", "no saved hash vouches for records 1 to 4"}},
		{verify + after[7] + " --hash " + before[3], 0, []string{"vouches for records 1 to 3\n", "no saved hash vouches for record 4:"}},
	})

	rewrite(t, d.Dir.Audit(), 4, func(_ uint64, b []byte) []byte { return bytes.ReplaceAll(b, []byte("by phone"), []byte("by no one")) })
	expectAnswers(t, d, []answer{onlyTheLater, {verify + after[7] + " --hash " + after[4], 1, []string{"record 4 does not have the saved hash"}}})

	var span bytes.Buffer
	written, err := audit.WriteSpan(&span, d.Dir.Audit(), audit.SpanHeader{From: 2, To: 7})
	if err != nil {
		t.Fatal(err)
	}
	for hash, want := range map[string]string{
		after[7]:                `"vouches_for":{"from":5,"to":7}}],"not_vouched_for":[{"from":2,"to":4}]}`,
		written.Digest.String(): `"vouches_for":{"from":2,"to":7}}]}`,
	} {
		root, out := newRoot(), new(bytes.Buffer)
		root.SetIn(bytes.NewReader(span.Bytes()))
		root.SetOut(out)
		root.SetArgs([]string{"verify", "-", "--json", "--accept-gap", "4", "--hash", hash})
		if status := cli.Run(root); status != 0 || !strings.HasSuffix(strings.Join(strings.Fields(out.String()), ""), want) {
			t.Errorf("status %d, and want %s in\n%s", status, want, out)
		}
	}
}

func TestOnlyAGapsRecordStandsForALostOne(t *testing.T) {
	d, hashes := killsAndEnables(t)
	rewrite(t, d.Dir.Audit(), 4, func(seq uint64, b []byte) []byte {
		if seq == 4 {
			return fmt.Appendf(b, `,"other":{"last_hash":%q}`, strings.TrimPrefix(hashes[4], "4:"))
		}
		return b
	})
	expectAnswers(t, d, []answer{{"verify --hash " + hashes[7], 1, []string{"audit record 4 is altered"}}})
}
