package doctor

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// A mount is a line of /proc/self/mountinfo.
type mount struct {
	point, kind string
	root        string // the directory of the file system that is mounted
	options     string // the file system's own
}

var unescapeMount = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// findMount returns the mount that holds dir: the deepest, and of those the
// last, which hides the others.
func findMount(mountinfo, dir string) mount {
	var found mount
	for line := range strings.Lines(mountinfo) {
		m := parseMount(line)
		if m.kind != "" && strings.HasPrefix(dir+"/", strings.TrimSuffix(m.point, "/")+"/") && len(m.point) >= len(found.point) {
			found = m
		}
	}
	return found
}

// parseMount returns the zero mount for a line that it cannot read.
func parseMount(line string) mount {
	before, after, _ := strings.Cut(line, " - ")
	left, right := strings.Fields(before), strings.Fields(after)
	if len(left) < 5 || len(right) < 2 {
		return mount{}
	}
	return mount{root: unescapeMount.Replace(left[3]), point: unescapeMount.Replace(left[4]), kind: right[0], options: right[len(right)-1]}
}

func (m mount) option(name string) string {
	for option := range strings.SplitSeq(m.options, ",") {
		if value, ok := strings.CutPrefix(option, name+"="); ok {
			return value
		}
	}
	return ""
}

// size returns the bytes of a tmpfs, or 0 if its options do not say.
func (m mount) size() int64 {
	kib, _ := strconv.ParseInt(strings.TrimSuffix(m.option("size"), "k"), 10, 53)
	return kib << 10
}

// realPath makes dir absolute and follows the links in the part of it that exists.
func realPath(dir string) string {
	if abs, err := filepath.Abs(dir); err == nil {
		dir = abs
	}
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		return resolved
	}
	if parent := filepath.Dir(dir); parent != dir {
		return filepath.Join(realPath(parent), filepath.Base(dir))
	}
	return dir
}

// freeBytes returns the room for regions in dir: what its file system has free,
// and what is in dir already, since a daemon that restarts takes that over.
func freeBytes(dir string) (int64, bool) {
	var stat syscall.Statfs_t
	for at := dir; syscall.Statfs(at, &stat) != nil; at = filepath.Dir(at) {
		if at == filepath.Dir(at) {
			return 0, false
		}
	}
	if stat.Blocks == 0 { // mounted with no limit
		return 0, false
	}
	free := int64(stat.Bavail * uint64(stat.Bsize))
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			free += info.Size()
		}
	}
	return free, true
}
