package doctor

import (
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"
)

type files = map[string]string

const (
	rootMount = "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n"
	mountinfo = "proc/self/mountinfo"
)

// tuned returns a machine that passes every check, with changes. An empty
// change removes its file, and one that begins with "-> " is a link.
func tuned(changes files) fstest.MapFS {
	all := files{
		"proc/cpuinfo":                                "processor\t: 0\nmodel name\t: Example 9000\nflags\t\t: fpu tsc",
		"proc/sys/kernel/osrelease":                   "6.12.0",
		"proc/sys/kernel/numa_balancing":              "0",
		"proc/self/limits":                            "Max locked memory         unlimited            unlimited            bytes",
		"proc/self/status":                            "CapEff:\t0000000000000000",
		mountinfo:                                     rootMount + "2 1 0:2 / /run/mwrp rw shared:2 - tmpfs tmpfs rw,size=524288k,huge=within_size",
		shmemEnabled:                                  "always within_size advise [never] deny force",
		clockDir + "current_clocksource":              "tsc",
		cpuDir + "online":                             "0-7",
		cpuDir + "isolated":                           "2-3",
		cpuDir + "nohz_full":                          "2-3",
		cpuDir + "cpu0/cpufreq/scaling_governor":      "powersave",
		cpuDir + "cpu3/cpufreq/scaling_governor":      "performance",
		cpuDir + "cpu3/topology/thread_siblings_list": "3",
		"sys/devices/system/node/node0/cpulist":       "0-3",
		"sys/devices/system/node/node1/cpulist":       "4-7",
		cgroupDir + "/cgroup.controllers":             "cpuset cpu",
		daemonUnit:                                    "[Unit]\nAfter=time-sync.target\n[Service]",
		shipped + "default.target":                    "-> graphical.target",
		shipped + "graphical.target":                  "[Unit]\nRequires=multi-user.target",
		shipped + "multi-user.target":                 "[Unit]\nRequires=basic.target\nConflicts=rescue.target",
		shipped + "basic.target":                      "[Unit]\nRequires=sysinit.target",
		shipped + "sysinit.target":                    "[Unit]",
		shipped + "rescue.target":                     "[Unit]\nRequires=sysinit.target",
		shipped + timeSync:                            "[Unit]",
		waitUnit:                                      waitsForEver + "TimeoutStartSec=180",
		waitLink:                                      toWaitUnit,
	}
	maps.Copy(all, changes)
	root := fstest.MapFS{}
	for name, text := range all {
		if to, ok := strings.CutPrefix(text, "-> "); ok {
			root[name] = &fstest.MapFile{Data: []byte(to), Mode: fs.ModeSymlink}
		} else if text != "" {
			root[name] = &fstest.MapFile{Data: []byte(text + "\n")}
		}
	}
	return root
}

func options(cpu int, changes files) Options {
	synchronised := func() (time.Duration, error) { return time.Millisecond, nil }
	return Options{Root: tuned(changes), ClockError: synchronised, CPU: cpu, RunDir: "/run/mwrp/ise", RegionBytes: 100 << 20}
}

func TestFindings(t *testing.T) {
	const smallLimit = "Max locked memory         8388608              unlimited            bytes"
	runOn := func(rest string) files { return files{mountinfo: rootMount + "2 1 0:2 / " + rest} }
	tests := []struct {
		name    string
		cpu     int
		changes files
		failing string // the checks that fail
		mend    string // part of the first one's Fix
	}{
		{"tuned", 3, nil, "", ""},
		{"tuned, no core given", -1, nil, "", ""},
		{"no such core", 9, nil, "cores isolated-cores cpuset nohz-full numa", "one of 0-7"},
		{"two cores", 3, files{cpuDir + "online": "2-3"}, "cores", "at least 3"},
		{"core not isolated", 1, nil, "isolated-cores nohz-full", "domain,1-3 "},
		{"nothing isolated", -1, files{cpuDir + "isolated": ""}, "isolated-cores governor numa", "domain,6-7 "},
		{"outside the partition", 3, files{cpuDir + "isolated": "", cgroupDir + "/cpuset.cpus.isolated": "3", cgroupDir + "/cpuset.cpus.effective": "0-2,4-7"}, "cpuset", "in a slice"},
		{"inside the partition", 3, partition(files{daemonDropIn: "[Service]\nSlice=mwrp.slice"}), "", ""},
		{"no wait for the clock", 3, files{waitLink: ""}, "clock-wait", "enable chrony-wait"},
		{"tick", 3, files{cpuDir + "nohz_full": "(null)"}, "nohz-full", "nohz_full=2-3 "},
		{"governor", 3, files{cpuDir + "cpu3/cpufreq/scaling_governor": "schedutil"}, "governor", "cpupower -c 3 "},
		{"no governor", 3, files{cpuDir + "cpu3/cpufreq/scaling_governor": ""}, "", ""},
		{"busy sibling", 3, files{cpuDir + "cpu3/topology/thread_siblings_list": "3,7"}, "sibling-threads", "core 7"},
		{"isolated sibling", 3, files{cpuDir + "cpu3/topology/thread_siblings_list": "2-3"}, "", ""},
		{"balancing", 3, files{"proc/sys/kernel/numa_balancing": "1"}, "numa", "numa_balancing=0"},
		{"balancing on one node", 3, files{"proc/sys/kernel/numa_balancing": "1", "sys/devices/system/node/node1/cpulist": " "}, "", ""},
		{"two nodes", -1, files{cpuDir + "isolated": "3-4", cpuDir + "nohz_full": "3-4"}, "numa", "engine's node"},
		{"lock limit", 3, files{"proc/self/limits": smallLimit}, "locked-memory", "LimitMEMLOCK"},
		{"lock capability", 3, files{"proc/self/limits": smallLimit, "proc/self/status": "CapEff:\t0000000000004000"}, "", ""},
		{"on disk", 3, runOn("/run/mw rw - tmpfs tmpfs rw"), "tmpfs tmpfs-size huge-pages", "size=200M,huge=within_size tmpfs /run/mwrp/ise"},
		{"small tmpfs", 3, runOn("/run rw - tmpfs tmpfs rw,size=65536k,huge=always"), "tmpfs-size", "remount,size=164M /run`"},
		{"small pages", 3, runOn("/run rw - tmpfs tmpfs rw"), "huge-pages", "remount,huge=within_size /run`"},
		{"huge pages denied", 3, files{shmemEnabled: "never [deny] force"}, "huge-pages", "echo advise"},
		{"huge pages forced", 3, files{shmemEnabled: "[force]", mountinfo: "1 0 0:1 / / rw - tmpfs tmpfs rw"}, "", ""},
		{"no huge pages", 3, files{shmemEnabled: ""}, "huge-pages", "CONFIG_TRANSPARENT_HUGEPAGE"},
		{"slow clock", 3, files{clockDir + "current_clocksource": "hpet", clockDir + "available_clocksource": "tsc hpet"}, "clock-source", "echo tsc"},
		{"no tsc", 3, files{clockDir + "current_clocksource": "hpet"}, "clock-source", "dmesg"},
		{"guest", 3, files{"proc/cpuinfo": "flags\t: fpu hypervisor"}, "virtual-machine", "bare metal"},
		{"arm64 guest", 3, files{"sys/class/dmi/id/sys_vendor": "Amazon EC2"}, "virtual-machine", "bare metal"},
		{"bare cloud machine", 3, files{"sys/class/dmi/id/sys_vendor": "Amazon EC2", "sys/class/dmi/id/product_name": "c7g.metal"}, "", ""},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			report := Inspect(options(tt.cpu, tt.changes))
			var failing, fixes []string
			for _, f := range report.Findings {
				if f.Detail == "" || f.OK != (f.Fix == "") || strings.Contains(f.Detail+f.Fix, "%!") {
					t.Errorf("malformed finding %+v", f)
				}
				if !f.OK {
					failing, fixes = append(failing, f.Check), append(fixes, f.Fix)
				}
			}
			if got := strings.Join(failing, " "); got != tt.failing || report.OK() != (got == "") {
				t.Fatalf("failing %q, want %q\n%s", got, tt.failing, report)
			}
			if len(fixes) > 0 && !strings.Contains(fixes[0], tt.mend) {
				t.Errorf("fix %q lacks %q", fixes[0], tt.mend)
			}
		})
	}
}

func TestARunningDaemonIsBelievedOverThisUsersLimit(t *testing.T) {
	opt := options(3, nil)
	opt.Daemon = &Daemon{Why: "of its limit", Fix: "Raise it."}
	if f := newInspector(opt).lockedMemory(); f.OK || !strings.Contains(f.Detail, "because of its limit") || f.Fix != "Raise it." {
		t.Errorf("got %+v", f)
	}
	opt = options(3, files{"proc/self/limits": "Max locked memory 1073741824 1073741824 bytes"})
	if f := newInspector(opt).lockedMemory(); f.OK {
		t.Errorf("a finite limit gives %+v", f)
	}
	opt.Daemon = &Daemon{Locked: true}
	if f := newInspector(opt).lockedMemory(); !f.OK {
		t.Errorf("got %+v", f)
	}
}

func TestMachine(t *testing.T) {
	got, err := json.Marshal(Inspect(options(3, nil)).Machine)
	want := `{"cpu_model":"Example 9000","cores":8,"kernel":"Linux 6.12.0","virtual":false,"clock_source":"tsc"}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
	arm := Inspect(options(3, files{"proc/cpuinfo": "CPU implementer\t: 0x41\nCPU part\t: 0xd40"})).Machine
	if want := "Arm implementer 0x41 part 0xd40, 8 cores, Linux 6.12.0, clock source tsc"; arm.String() != want {
		t.Errorf("got %q, want %q", arm, want)
	}
}

func TestUnfitListsOnlyNoise(t *testing.T) {
	got := Inspect(options(3, files{cpuDir + "isolated": "", shmemEnabled: ""})).Unfit()
	if want := []string{"no core is isolated"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOtherSystems(t *testing.T) {
	unfit := inspect(Options{CPU: -1}, "darwin").Unfit()
	if len(unfit) != 1 || !strings.Contains(unfit[0], "Linux only") {
		t.Errorf("got %q", unfit)
	}
}

func TestNothingMounted(t *testing.T) {
	report := Inspect(Options{Root: fstest.MapFS{}, CPU: -1})
	if report.OK() || !strings.Contains(report.String(), mountSys) {
		t.Errorf("got\n%s", report)
	}
}

func TestFullTmpfs(t *testing.T) {
	in := newInspector(options(3, nil))
	in.free = func() (int64, bool) { return 0, true }
	if f := in.tmpfsSize(); f.OK || !strings.Contains(f.Fix, "size=612M") {
		t.Errorf("got %+v", f)
	}
}

func TestOddPathsStayText(t *testing.T) {
	opt := options(3, files{mountinfo: rootMount + `2 1 0:2 / /a\040b rw - tmpfs tmpfs rw`})
	for dir, want := range map[string]string{"/a b/c": `within_size $'/a b'`, "/it's\x1b": `tmpfs $'/it\'s\x1b'`} {
		opt.RunDir = dir
		if text := Inspect(opt).String(); !strings.Contains(text, want) || strings.Contains(text, "\x1b") {
			t.Errorf("want %s in\n%s", want, text)
		}
	}
}

func TestThisMachine(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the checks are for Linux")
	}
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink("/proc", link); err != nil {
		t.Fatal(err)
	}
	report := Inspect(Options{CPU: -1, RunDir: filepath.Join(link, "not-yet")})
	if report.Machine.Cores < 1 || !strings.Contains(report.String(), `"/proc/not-yet" is on proc,`) {
		t.Errorf("got\n%s", report)
	}
}

func FuzzCPUList(f *testing.F) {
	for _, seed := range []string{"0-3,8", "5,1-2,2", "(null)", "3-1", "0-99999999999"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		list := parseCPUs(text)
		if again := parseCPUs(list.String()); !slices.Equal(list, again) {
			t.Errorf("%q is %v, and written and read again %v", text, list, again)
		}
	})
}

func FuzzFindMount(f *testing.F) {
	f.Add(rootMount + "2 1 0:2 / /run rw - tmpfs tmpfs rw,size=4k")
	f.Fuzz(func(t *testing.T, text string) {
		if m := findMount(text, "/run/mwrp"); !strings.HasPrefix("/run/mwrp/", m.point) {
			t.Errorf("%q does not hold the directory", m.point)
		}
	})
}
