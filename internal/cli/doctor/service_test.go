package doctor

import (
	"io/fs"
	"maps"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	daemonUnit   = "usr/lib/systemd/system/mwrpd.service"
	daemonDropIn = "etc/systemd/system/mwrpd.service.d/cores.conf"
	waitUnit     = "lib/systemd/system/chrony-wait.service"
	waitLink     = "etc/systemd/system/multi-user.target.wants/chrony-wait.service"
	waitDropIn   = "etc/systemd/system/chrony-wait.service.d/limit.conf"
	waitsForEver = "[Unit]\nBefore=shutdown.target time-sync.target\n[Service]\nType=oneshot\n"
)

// expect requires that a finding, as "ok" or "FIX" and then its detail, begins with want.
func expect(t *testing.T, name string, f Finding, want string) {
	t.Helper()
	got := map[bool]string{true: "ok ", false: "FIX "}[f.OK] + f.Detail
	if !strings.HasPrefix(got, want) || f.OK != (f.Fix == "") {
		t.Errorf("%s: got %+v, want %q", name, f, want)
	}
}

// partition returns a machine on which mwrp.slice has taken cores 1-3 from the rest, with changes.
func partition(changes files) files {
	all := files{
		cpuDir + "isolated":                               "",
		cgroupDir + "/cpuset.cpus.effective":              "0,4-7",
		cgroupDir + "/system.slice/cpuset.cpus.effective": "0,4-7",
		cgroupDir + "/mwrp.slice/cpuset.cpus.effective":   "1-3",
		cgroupDir + "/mwrp.slice/cpuset.cpus.partition":   "isolated",
	}
	maps.Copy(all, changes)
	return all
}

func TestTheDaemonMustBeInsideItsPartition(t *testing.T) {
	const outside = "FIX mwrpd.service cannot be pinned to core 3, because its cpuset has only cores 0,4-7"
	const inSlice = "[Service]\nSlice=mwrp.slice\n"
	tests := []struct {
		name    string
		cpu     int
		changes files
		want    string
	}{
		{"isolcpus", 3, nil, "ok mwrpd.service may use cores 0-7"},
		{"as packaged", 3, partition(nil), outside},
		{"as packaged, no core given", -1, partition(nil), "FIX mwrpd.service cannot be pinned to cores 1-3"},
		{"asking for the core is not enough", 3, partition(files{daemonDropIn: "AllowedCPUs=3"}), outside},
		{"in the slice", 3, partition(files{daemonDropIn: inSlice + "AllowedCPUs=1 3"}), "ok mwrpd.service may use cores 1,3"},
		{"in a slice under it", 3, partition(files{daemonDropIn: "Slice=mwrp-risk.slice"}), "ok mwrpd.service may use cores 1-3"},
		{"in another slice", 3, partition(files{daemonDropIn: "Slice=other.slice"}), outside},
		{"commented out", 3, partition(files{daemonDropIn: "#Slice=mwrp.slice"}), outside},
		{"no core for its other threads", 3, partition(files{daemonDropIn: inSlice + "AllowedCPUs=3"}), "FIX the cpuset of mwrpd.service has only core 3"},
		{"system.slice is confined", 3, files{cgroupDir + "/system.slice/cpuset.cpus.effective": "0-1"}, "FIX mwrpd.service cannot be pinned"},
		{"no unit, outside", 3, partition(files{daemonUnit: "", "proc/self/cgroup": "0::/user.slice/a.scope"}), "FIX a daemon that is started from here cannot"},
		{"no unit, inside", 3, partition(files{daemonUnit: "", "proc/self/cgroup": "0::/mwrp.slice/a.scope"}), "ok a daemon that is started from here may use cores 1-3"},
		{"no unit, unknown", 3, partition(files{daemonUnit: ""}), "FIX this process's control group cannot be read"},
		{"version 1", 3, files{cgroupDir + "/cgroup.controllers": "", cgroupDir + "/cpuset/tasks": "1"}, "ok the control groups are of version 1"},
		{"not mounted", 3, files{cgroupDir + "/cgroup.controllers": ""}, "FIX the control groups cannot be read"},
	}
	for _, tt := range tests {
		expect(t, tt.name, newInspector(options(tt.cpu, tt.changes)).cpuset(), tt.want)
	}
}

func TestOnlyAValidPartitionIsolates(t *testing.T) {
	for kind, want := range map[string]string{
		"isolated": "ok the scheduler keeps other tasks off cores 1-3",
		"root":     "FIX no core is isolated",
		"isolated invalid (Cpu list in cpuset.cpus not exclusive)": "FIX no core is isolated",
	} {
		expect(t, kind, newInspector(options(3, partition(files{cgroupDir + "/mwrp.slice/cpuset.cpus.partition": kind}))).isolation(), want)
	}
}

func TestTheWaitForTheClockMustBeOnAndEnd(t *testing.T) {
	const none, endless, fine = "FIX no service waits", "FIX chrony-wait.service has no time limit", "ok at boot chrony-wait.service waits"
	tests := []struct {
		name    string
		changes files
		want    string
	}{
		{"enabled", nil, fine},
		{"only installed", files{waitLink: ""}, none},
		{"a time service that does not wait", files{waitUnit: "Before=time-sync.target\nType=forking"}, none},
		{"no limit", files{waitUnit: waitsForEver}, endless},
		{"a limit in a drop-in", files{waitUnit: waitsForEver + "TimeoutStartSec=infinity", waitDropIn: "TimeoutStartSec = 3min"}, fine},
		{"a drop-in lifts the limit", files{waitDropIn: "TimeoutSec=infinity"}, endless},
		{"a copy in /etc hides the unit", files{"etc/systemd/system/chrony-wait.service": waitsForEver}, endless},
	}
	for _, tt := range tests {
		expect(t, tt.name, newInspector(options(3, tt.changes)).clockWait(), tt.want)
	}
}

func TestClockSync(t *testing.T) {
	tests := []struct {
		most time.Duration
		err  error
		want string
	}{
		{1500 * time.Microsecond, nil, "ok the clock is synchronised, to within 1.5ms"},
		{16 * time.Second, nil, "FIX the clock is not synchronised"},
		{0, syscall.EPERM, "FIX the kernel does not say"},
	}
	for _, tt := range tests {
		opt := options(3, nil)
		opt.ClockError = func() (time.Duration, error) { return tt.most, tt.err }
		expect(t, tt.want, newInspector(opt).clockSync(), tt.want)
	}
}

// closed refuses to open one file.
type closed struct {
	fs.FS
	name string
}

func (c closed) Open(name string) (fs.File, error) {
	if name == c.name {
		return nil, fs.ErrPermission
	}
	return c.FS.Open(name)
}

func TestAnUnreadableDropInIsNotFine(t *testing.T) {
	opt := options(3, files{daemonDropIn: "Nice=1", waitDropIn: "Nice=1"})
	opt.Root = closed{closed{opt.Root, daemonDropIn}, waitDropIn}
	expect(t, "cpuset", newInspector(opt).cpuset(), `FIX the unit "mwrpd.service" cannot be read`)
	expect(t, "clock-wait", newInspector(opt).clockWait(), `FIX the unit "chrony-wait.service" cannot be read`)
}
