// Package release holds today's code against the first release. Its tests fail when
// something that users stored, built or scripted with that release stops working.
//
// What the release wrote and said is kept in testdata/v1, and is never written again.
// What has to be compiled comes from the git history, through Source.
package release

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// First is the commit of the first release.
const First = "32190ec80220436e72101a1c95e13156c959e89f"

// NeedHistory skips the test if the first release is not in the git history, as in
// a shallow clone or a module download. Under CI it fails the test instead.
func NeedHistory(t testing.TB) {
	t.Helper()
	git := exec.Command(testenv.Need(t, "git"), "-C", testenv.Root(t), "cat-file", "-e", First+"^{tree}")
	if out, err := git.CombinedOutput(); err != nil {
		testenv.Lack(t, fmt.Sprintf("the git history lacks the first release, %.7s (git fetch --unshallow brings it): %s", First, bytes.TrimSpace(out)))
	}
}

// Source writes the first release's tree to a directory that lasts as long as the
// test, and returns that directory.
func Source(t testing.TB) string {
	t.Helper()
	NeedHistory(t)
	dir := t.TempDir()
	if err := Extract(testenv.Root(t), dir); err != nil {
		t.Fatal(err)
	}
	return dir
}

// Extract writes the first release's tree from the repository at root into dir.
func Extract(root, dir string) error {
	archive, err := exec.Command("git", "-C", root, "archive", First).Output()
	if err != nil {
		return fmt.Errorf("git archive %.7s: %w", First, err)
	}
	files := tar.NewReader(bytes.NewReader(archive))
	for {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		content, err := io.ReadAll(files)
		if err != nil {
			return err
		}
		path := filepath.Join(dir, header.Name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(path, content, header.FileInfo().Mode()); err != nil {
			return err
		}
	}
}
