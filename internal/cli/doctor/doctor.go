// Package doctor checks whether a Linux machine is set up for low latency and
// keeps the right time, and says how to mend what is not. It only reads.
package doctor

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"time"
)

// Options says what to check.
type Options struct {
	// Root stands in for the root directory, in tests. Nil is this machine.
	Root fs.FS
	// ClockError stands in for the kernel's bound on the clock's error, in tests. Nil asks this machine.
	ClockError func() (time.Duration, error)
	// CPU is the daemon's core. With -1 the isolated cores are checked, or every
	// core if none is isolated.
	CPU int
	// RunDir holds the shared regions, and need not exist yet. Empty is /dev/shm.
	RunDir string
	// RegionBytes is the size of all the regions together. With 0, 128 MiB is assumed.
	RegionBytes int64
	// Daemon is nil unless one is running in RunDir.
	Daemon *Daemon
}

// A Daemon is what a running daemon says of its memory.
type Daemon struct {
	Locked   bool
	Why, Fix string // set unless Locked
}

// A Report describes a machine and holds the result of each check.
type Report struct {
	Machine  Machine   `json:"machine"`
	Findings []Finding `json:"findings"`
}

// A Finding is the result of one check.
type Finding struct {
	Check  string `json:"check"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
	Fix    string `json:"fix,omitempty"` // set unless OK
}

// checks lists the checks in the order of the report. Those marked noisy
// disturb a measurement when they fail.
var checks = []struct {
	name  string
	noisy bool
	run   func(*inspector) Finding
}{
	{"cores", true, (*inspector).enoughCores},              // the daemon, the engine and the system each need one
	{"isolated-cores", true, (*inspector).isolation},       // any other task there pauses the daemon
	{"cpuset", false, (*inspector).cpuset},                 // the daemon does not start on a core that it may not use
	{"nohz-full", true, (*inspector).tick},                 // the timer interrupts 100 to 1,000 times a second
	{"governor", true, (*inspector).governor},              // a core stalls while it changes frequency
	{"sibling-threads", true, (*inspector).siblings},       // they share caches and execution units
	{"numa", true, (*inspector).numa},                      // every event crosses from the engine's cache to the daemon's
	{"locked-memory", false, (*inspector).lockedMemory},    // a page that was swapped out costs a disk read
	{"tmpfs", true, (*inspector).tmpfs},                    // writing pages back to a disk stalls their writer
	{"tmpfs-size", false, (*inspector).tmpfsSize},          // the daemon does not start without the room
	{"huge-pages", false, (*inspector).hugePages},          // rings over many small pages miss the TLB
	{"clock-source", true, (*inspector).clockSource},       // other clocks take longer to read
	{"clock-sync", false, (*inspector).clockSync},          // the day and the start of counting come from it
	{"clock-wait", false, (*inspector).clockWait},          // or the daemon starts too early, or never
	{"virtual-machine", true, (*inspector).virtualMachine}, // the host can pause a virtual core unseen
}

// An inspector holds what several checks need.
type inspector struct {
	Options
	machine          Machine
	online, isolated cpuList
	hot              cpuList // the cores to check
	mount            mount   // of RunDir
	// free returns the bytes that the regions could take, or false if unknown.
	free func() (int64, bool)
}

// Inspect runs every check.
func Inspect(opt Options) Report { return inspect(opt, runtime.GOOS) }

func inspect(opt Options, goos string) Report {
	if opt.Root == nil && goos != "linux" {
		return Report{
			Machine: Machine{Kernel: goos, Cores: runtime.NumCPU()},
			Findings: []Finding{{
				Check:  "system",
				Detail: "the host check is for Linux only, and this is " + goos,
				Fix:    "Measure latency and run production on Linux.",
			}},
		}
	}
	in := newInspector(opt)
	report := Report{Machine: in.machine}
	for _, c := range checks {
		f := c.run(in)
		f.Check = c.name
		report.Findings = append(report.Findings, f)
	}
	return report
}

func newInspector(opt Options) *inspector {
	in := &inspector{Options: opt, free: func() (int64, bool) { return 0, false }}
	in.RunDir = cmp.Or(in.RunDir, "/dev/shm")
	if in.RegionBytes <= 0 {
		in.RegionBytes = 128 << 20
	}
	if in.ClockError == nil {
		in.ClockError = clockError
	}
	if in.Root == nil {
		in.Root, in.RunDir = os.DirFS("/"), realPath(in.RunDir)
		in.free = func() (int64, bool) { return freeBytes(in.RunDir) }
	}
	in.online = in.cpus(cpuDir + "online")
	in.isolated = parseCPUs(in.read(cpuDir+"isolated") + "," + in.partitioned())
	switch {
	case in.CPU >= 0:
		in.hot = cpuList{in.CPU}
	case len(in.isolated) > 0:
		in.hot = in.isolated
	default:
		in.hot = in.online
	}
	in.machine = in.describe()
	in.mount = findMount(in.read("proc/self/mountinfo"), in.RunDir)
	return in
}

// OK reports whether every check passed.
func (r Report) OK() bool {
	for _, f := range r.Findings {
		if !f.OK {
			return false
		}
	}
	return true
}

// Unfit lists what makes the host unfit for a latency test.
func (r Report) Unfit() []string {
	quiet := map[string]bool{}
	for _, c := range checks {
		quiet[c.name] = !c.noisy
	}
	var reasons []string
	for _, f := range r.Findings {
		if !f.OK && !quiet[f.Check] {
			reasons = append(reasons, f.Detail)
		}
	}
	return reasons
}

// String lays the report out for a terminal.
func (r Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n", r.Machine)
	for _, f := range r.Findings {
		if f.OK {
			fmt.Fprintf(&b, "ok   %-16s %s\n", f.Check, f.Detail)
		} else {
			fmt.Fprintf(&b, "FIX  %-16s %s\n     %-16s %s\n", f.Check, f.Detail, "", f.Fix)
		}
	}
	return b.String()
}

func pass(format string, args ...any) Finding {
	return Finding{OK: true, Detail: fmt.Sprintf(format, args...)}
}

func fail(format string, args ...any) Finding {
	return Finding{Detail: fmt.Sprintf(format, args...)}
}

func (f Finding) withFix(format string, args ...any) Finding {
	f.Fix = fmt.Sprintf(format, args...)
	return f
}

// read returns the text of a file, or "": which files exist depends on the kernel.
func (in *inspector) read(name string) string {
	b, _ := fs.ReadFile(in.Root, name)
	return strings.Trim(string(b), " \n\x00")
}

// valueOf returns the rest of the first line of text that begins with key.
func valueOf(text, key string) string {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(line, key); ok {
			return strings.Trim(rest, " \t:\n")
		}
	}
	return ""
}
