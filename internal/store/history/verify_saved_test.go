package history

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func TestASavedHashShowsALogThatWasWrittenAnew(t *testing.T) {
	real, forged := storetest.Start(t, config.Default().Journal), storetest.Start(t, config.Default().Journal)
	real.Orders("A1", 9)
	real.Sync()
	then := must(Verify(real.Dir))
	real.Orders("A1", 2)
	forged.Orders("A2", 11)
	real.Close()
	forged.Close()

	var span, later bytes.Buffer
	digest := must(audit.WriteSpan(&span, real.Dir.Audit(), audit.SpanHeader{From: 1, To: 3})).Digest
	must(audit.WriteSpan(&later, real.Dir.Audit(), audit.SpanHeader{From: 3, To: 3}))
	inLog := func(d *storetest.Daemon) func([]SavedHash) (*Problem, []SavedHash) {
		return func(saved []SavedHash) (*Problem, []SavedHash) {
			r := must(VerifySaved(d.Dir, saved, nil))
			return r.Problem, r.Saved
		}
	}
	inSpan := func(b bytes.Buffer) func([]SavedHash) (*Problem, []SavedHash) {
		return func(saved []SavedHash) (*Problem, []SavedHash) {
			r := must(VerifySpan(bytes.NewReader(b.Bytes()), "span", saved, nil))
			return r.Problem, r.Saved
		}
	}
	for i, c := range []struct {
		verify     func([]SavedHash) (*Problem, []SavedHash)
		hash, want string
	}{
		{inLog(real), strings.ToUpper(then.Head), "record 2"},
		{inLog(real), "2:" + then.Head, "record 2"},
		{inLog(real), "3:" + then.Head, "audit record 3 does not have the saved hash"},
		{inLog(real), "9:" + then.Head, "the saved hash is of audit record 9, and the log ends at record 3"},
		{inLog(forged), then.Head, "no record from 1 to 3 has the saved hash"},
		{inSpan(span), then.Head, "record 2"},
		{inSpan(span), digest.String(), "digest true"},
		{inSpan(later), then.Head, "record 2"},
		{inSpan(later), digest.String(), "no record from 3 to 3 has the saved hash"},
	} {
		problem, found := c.verify([]SavedHash{must(ParseSavedHash(c.hash))})
		got := fmt.Sprint(problem)
		if problem == nil {
			got = fmt.Sprintf("digest %t", found[0].Digest)
			if !found[0].Digest {
				got = fmt.Sprint("record ", found[0].Seq)
			}
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("case %d: got %s, and want %s", i, got, c.want)
		}
	}
}
