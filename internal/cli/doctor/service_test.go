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
	shipped      = "lib/systemd/system/"
	local        = "etc/systemd/system/"
	toWaitUnit   = "-> /" + waitUnit
	waitsForEver = "[Unit]\nBefore=shutdown.target time-sync.target\nWants=time-sync.target\n[Service]\nType=oneshot\n"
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
		{"asking for the core is not enough", 3, partition(files{daemonDropIn: "[Service]\nAllowedCPUs=3"}), outside},
		{"in the slice", 3, partition(files{daemonDropIn: inSlice + "AllowedCPUs=1 3"}), "ok mwrpd.service may use cores 1,3"},
		{"in a slice under it", 3, partition(files{daemonDropIn: "[Service]\nSlice=mwrp-risk.slice"}), "ok mwrpd.service may use cores 1-3"},
		{"in another slice", 3, partition(files{daemonDropIn: "[Service]\nSlice=other.slice"}), outside},
		{"commented out", 3, partition(files{daemonDropIn: "[Service]\n#Slice=mwrp.slice"}), outside},
		{"no core for its other threads", 3, partition(files{daemonDropIn: inSlice + "AllowedCPUs=3"}), "FIX the cpuset of mwrpd.service has only core 3"},
		{"system.slice is confined", 3, files{cgroupDir + "/system.slice/cpuset.cpus.effective": "0-1"}, "FIX mwrpd.service cannot be pinned"},
		{"no unit, outside", 3, partition(files{daemonUnit: "", "proc/self/cgroup": "0::/user.slice/a.scope"}), "FIX a daemon that is started from here cannot"},
		{"no unit, inside", 3, partition(files{daemonUnit: "", "proc/self/cgroup": "0::/mwrp.slice/a.scope"}), "ok a daemon that is started from here may use cores 1-3"},
		{"no unit, unknown", 3, partition(files{daemonUnit: ""}), "FIX this process's control group cannot be read"},
		{"not mounted", 3, files{cgroupDir + "/cgroup.controllers": ""}, "FIX the control groups cannot be read"},
	}
	for _, tt := range tests {
		expect(t, tt.name, newInspector(options(tt.cpu, tt.changes)).cpuset(), tt.want)
	}
}

func TestWithNoCoreGivenEveryCandidateMustBeUsable(t *testing.T) {
	mixed := files{cpuDir + "isolated": "2", cgroupDir + "/cpuset.cpus.isolated": "3", cgroupDir + "/cpuset.cpus.effective": "0-2,4-7"}
	f := newInspector(options(-1, mixed)).cpuset()
	expect(t, "some isolated cores", f, "FIX mwrpd.service may use core 2 but not core 3")
	if !strings.Contains(f.Fix, "--cpu") {
		t.Errorf("the fix %q does not ask for --cpu", f.Fix)
	}
	expect(t, "the core is given", newInspector(options(2, mixed)).cpuset(), "ok")
	confined := files{cpuDir + "isolated": "", cgroupDir + "/system.slice/cpuset.cpus.effective": "0-1"}
	expect(t, "none isolated", newInspector(options(-1, confined)).cpuset(), "FIX mwrpd.service may use cores 0-1 but not cores 2-7")
}

func TestEverySourceOfAllowedCPUsCounts(t *testing.T) {
	const barred, free = "FIX mwrpd.service cannot be pinned to core 3, because its cpuset has only cores 0-1", "ok mwrpd.service may use cores 0-7"
	const inHouse, inRoom = "[Service]\nSlice=house.slice", "[Service]\nSlice=house-room.slice"
	const slice, all = "[Slice]\nAllowedCPUs=0-1", "[Service]\nAllowedCPUs=0-1"
	const houseCores = cgroupDir + "/house.slice/cpuset.cpus.effective"
	tests := []struct {
		name    string
		changes files
		want    string
	}{
		{"a slice that is not started", files{daemonDropIn: inHouse, local + "house.slice": slice}, barred},
		{"one that has the core", files{daemonDropIn: inHouse, local + "house.slice": slice + " 3"}, "ok mwrpd.service may use cores 0-1,3"},
		{"the slice above", files{daemonDropIn: inRoom, local + "house.slice": slice, local + "house-room.slice": "[Slice]\nAllowedCPUs=2-3"}, barred},
		{"a slice with only a drop-in", files{"etc/systemd/system.control/system.slice.d/50-AllowedCPUs.conf": slice}, barred},
		{"a drop-in for a prefix", files{daemonDropIn: inRoom, local + "house-.slice.d/cores.conf": slice}, barred},
		{"a drop-in for all slices", files{local + "slice.d/cores.conf": slice}, barred},
		{"a running slice whose file has changed", files{daemonDropIn: inHouse, local + "house.slice": slice, houseCores: "2-3"}, barred},
		{"a drop-in for all services", files{local + "service.d/all.conf": all}, barred},
		{"cleared by a later one", files{local + "service.d/all.conf": all, daemonDropIn: "[Service]\nAllowedCPUs="}, free},
		{"not cleared by an earlier one", files{local + "service.d/last.conf": all, daemonDropIn: "[Service]\nAllowedCPUs="}, barred},
		{"hidden by the service's own of that name", files{local + "service.d/all.conf": all, daemonUnit + ".d/all.conf": "[Service]"}, free},
	}
	for _, tt := range tests {
		expect(t, tt.name, newInspector(options(3, tt.changes)).cpuset(), tt.want)
	}
}

func TestVersion1Cpusets(t *testing.T) {
	const barred = "FIX mwrpd.service cannot be pinned to core 3, because its cpuset has only cores 0-1"
	const first, self, system = "proc/1/cgroup", "proc/self/cgroup", cgroupDir + "/cpuset/system/cpuset.effective_cpus"
	tests := []struct {
		name    string
		changes files
		want    string
	}{
		{"shielded", nil, barred},
		{"only the shell is outside the shield", files{self: "3:cpuset:/"}, barred},
		{"only the shell is shielded", files{first: "3:cpuset:/"}, "ok mwrpd.service may use cores 0-7"},
		{"AllowedCPUs does nothing", files{first: "3:cpuset:/", daemonDropIn: "[Service]\nAllowedCPUs=0-1"}, "ok mwrpd.service may use cores 0-7"},
		{"no unit", files{first: "3:cpuset:/", daemonUnit: ""}, "FIX a daemon that is started from here cannot be pinned"},
		{"beside version 2", files{cgroupDir + "/cgroup.controllers": "cpu"}, barred},
		{"mounted elsewhere", files{system: "", mountinfo: "2 1 0:2 / /cpusets rw - cgroup none rw,cpuset,noprefix", "cpusets/system/effective_cpus": "0-1"}, barred},
		{"a part is mounted", files{system: "", mountinfo: "2 1 0:2 /system /part rw - cgroup none rw,cpuset", "part/cpuset.effective_cpus": "0-1"}, barred},
		{"process 1 is hidden", files{first: ""}, "FIX the cpuset of mwrpd.service cannot be read"},
		{"its cores are hidden", files{system: ""}, "FIX the cores that mwrpd.service may use cannot be read"},
		{"no cpusets", files{self: "4:cpu,cpuacct:/"}, "ok a daemon may use cores 0-7"},
		{"cpusets in the hybrid hierarchy", files{self: "4:cpu,cpuacct:/", cgroupDir + "/unified/cgroup.controllers": "cpuset"}, "FIX the control groups cannot be read"},
	}
	for _, tt := range tests {
		all := files{
			cgroupDir + "/cgroup.controllers":           "",
			cgroupDir + "/cpuset/cpuset.effective_cpus": "0-7",
			system: "0-1",
			first:  "4:cpu,cpuacct:/\n3:cpuset:/system\n0::/init.scope",
			self:   "3:cpuset:/system",
		}
		maps.Copy(all, tt.changes)
		expect(t, tt.name, newInspector(options(3, all)).cpuset(), tt.want)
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
		{"a time service that does not wait", files{waitUnit: waitsForEver + "Type=forking"}, none},
		{"no limit", files{waitUnit: waitsForEver}, endless},
		{"a limit in a drop-in", files{waitUnit: waitsForEver + "TimeoutStartSec=infinity", waitDropIn: "[Service]\nTimeoutStartSec = 3min"}, fine},
		{"a drop-in lifts the limit", files{waitDropIn: "[Service]\nTimeoutSec=infinity"}, endless},
		{"a copy in /etc hides the unit", files{"etc/systemd/system/chrony-wait.service": waitsForEver}, endless},
	}
	for _, tt := range tests {
		expect(t, tt.name, newInspector(options(3, tt.changes)).clockWait(), tt.want)
	}
}

func TestTheBootMustStartTheWaitAndItsTarget(t *testing.T) {
	const none, unwanted, fine = "FIX no service waits", "FIX the boot does not start time-sync.target", "ok at boot chrony-wait"
	const oneshot = "[Service]\nType=oneshot\nTimeoutStartSec=180\n"
	const noWants = oneshot + "[Unit]\nBefore=time-sync.target\n"
	under := func(dir string) files { return files{waitLink: "", local + dir + "/chrony-wait.service": toWaitUnit} }
	tests := []struct {
		name    string
		changes files
		want    string
	}{
		{"nothing wants the target", files{waitUnit: noWants}, unwanted},
		{"wanted in the wrong section", files{waitUnit: noWants + "[Service]\nWants=time-sync.target"}, unwanted},
		{"wanted by a service that is off", files{waitUnit: noWants, shipped + "chrony.service": "[Unit]\nWants=time-sync.target"}, unwanted},
		{"wanted through an alias", files{
			waitUnit: noWants + "Requires=chronyd.service", shipped + "chronyd.service": "-> chrony.service",
			shipped + "chrony.service": "[Unit]", local + "chrony.service.d/sync.conf": "[Unit]\nWants=time-sync.target",
		}, fine},
		{"wanted by the daemon", files{waitUnit: noWants, daemonDropIn: "[Unit]\nWants=network.target \\\n# why\n time-sync.target"}, fine},
		{"a dependency cannot be cleared", files{waitDropIn: "[Unit]\nWants=\nBefore="}, fine},
		{"the daemon is not after the target", files{daemonUnit: "[Service]"}, "FIX mwrpd.service does not come after time-sync.target"},
		{"under rescue.target", under("rescue.target.wants"), none},
		{"under sysinit.target", under("sysinit.target.wants"), fine},
		{"under the default target", under("graphical.target.requires"), fine},
		{"under the daemon", under("mwrpd.service.wants"), fine},
		{"under the target, which nothing wants", under("time-sync.target.wants"), none},
		{"ordered only by being under the target", files{
			waitUnit: oneshot, daemonDropIn: "[Unit]\nWants=time-sync.target", local + "time-sync.target.wants/chrony-wait.service": toWaitUnit,
		}, fine},
		{"an instance", files{waitLink: "", shipped + "chrony-wait@.service": waitsForEver + oneshot, daemonDropIn: "[Unit]\nWants=chrony-wait@a.service"}, "ok at boot"},
		{"the link is masked", files{waitLink: "-> /dev/null"}, none},
		{"a copy for a link", files{waitLink: waitsForEver}, none},
	}
	for _, tt := range tests {
		expect(t, tt.name, newInspector(options(3, tt.changes)).clockWait(), tt.want)
	}
}

func TestTimeLimits(t *testing.T) {
	for want, spans := range map[string][]string{
		"ok": {"180", "3min", "3 min", "3min 0s", "1h30m", "0.5s"},
		"FIX chrony-wait.service has no time limit": {"", "0", "00", "0s", "0 min", "0.0", "0min 0s", "infinity"},
		"FIX the time limit of chrony-wait.service": {"3mins", "-5", "1.2.3", "3min # enough", "never"},
	} {
		for _, span := range spans {
			expect(t, span, newInspector(options(3, files{waitUnit: waitsForEver + "TimeoutStartSec=" + span})).clockWait(), want)
		}
	}
	noSection := files{waitUnit: waitsForEver, waitDropIn: "TimeoutStartSec=3min"}
	expect(t, "no section", newInspector(options(3, noSection)).clockWait(), "FIX chrony-wait.service has no time limit")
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
	fs.ReadLinkFS
	name string
}

func (c closed) Open(name string) (fs.File, error) {
	if name == c.name {
		return nil, fs.ErrPermission
	}
	return c.ReadLinkFS.Open(name)
}

func TestAnUnreadableFileIsNotFine(t *testing.T) {
	const sliceDropIn, sliceCores = local + "system.slice.d/cores.conf", cgroupDir + "/system.slice/cpuset.cpus.effective"
	tests := []struct {
		file  string
		check func(*inspector) Finding
		want  string
	}{
		{daemonDropIn, (*inspector).cpuset, `FIX the unit "mwrpd.service" cannot be read`},
		{local + "service.d", (*inspector).cpuset, `FIX the unit "mwrpd.service" cannot be read`},
		{sliceDropIn, (*inspector).cpuset, `FIX the unit "system.slice" cannot be read`},
		{sliceCores, (*inspector).cpuset, "FIX the cores that mwrpd.service may use cannot be read"},
		{waitDropIn, (*inspector).clockWait, `FIX the unit "chrony-wait.service" cannot be read`},
		{local + "sysinit.target.wants", (*inspector).clockWait, `FIX the unit "sysinit.target" cannot be read`},
	}
	for _, tt := range tests {
		opt := options(3, nil)
		opt.Root = closed{tuned(files{daemonDropIn: "[Service]", waitDropIn: "[Service]", sliceDropIn: "[Slice]"}), tt.file}
		expect(t, tt.file, tt.check(newInspector(opt)), tt.want)
	}
}
