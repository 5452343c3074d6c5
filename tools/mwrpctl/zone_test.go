package main

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// fixedZoneFile returns a TZif file with one offset and no transitions.
func fixedZoneFile(offset int32) []byte {
	b := append([]byte("TZif"), make([]byte, 32)...)
	b = binary.BigEndian.AppendUint32(b, 1) // offsets
	b = binary.BigEndian.AppendUint32(b, 4) // bytes of their names
	b = binary.BigEndian.AppendUint32(b, uint32(offset))
	return append(b, "\x00\x00HST\x00"...)
}

// The orders are at 09:30 in New York. By the misleading file that is 03:30, when none would count.
func TestZoneFilesChangeNoVerdict(t *testing.T) {
	misleading := fixedZoneFile(-10 * 3600)
	if _, err := time.LoadLocationFromTZData("", misleading); err != nil {
		t.Fatal("Go would pass over the misleading file:", err)
	}
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "America"), 0o700); err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"America/New_York": string(misleading),
		"limits.csv":       "target,count,limit,seconds,action\nA,orders-simple,2,1,block\n",
		"events.csv":       "time,unit,event,book,quantity,repeat\n2016-07-25T13:30:00Z,A,order,,,5\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	mwrpctl := filepath.Join(testenv.Build(t, "mwrpd", "mwrpctl"), "mwrpctl")
	replay := func(zoneinfo, mode string) string {
		cmd := exec.Command(mwrpctl, "replay", mode, "--json", "--limits", "limits.csv", "events.csv")
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "ZONEINFO="+zoneinfo)
		out, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		return string(out)
	}
	want := replay("", "--live=false")
	if !strings.Contains(want, `"blocked"`) {
		t.Fatalf("the flow blocks nobody:\n%s", want)
	}
	for _, mode := range []string{"--live=false", "--live"} {
		if got := replay(dir, mode); got != want {
			t.Errorf("with %s and a misleading $ZONEINFO, the result is\n%s\nwant\n%s", mode, got, want)
		}
	}
}
