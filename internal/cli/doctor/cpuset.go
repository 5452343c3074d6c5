package doctor

import (
	"cmp"
	"io/fs"
	"path"
	"slices"
	"strings"
)

const (
	cgroupDir = "sys/fs/cgroup"
	service   = "mwrpd.service"
)

// partitioned returns the cores of the isolated cpuset partitions. An older kernel has no list of
// them, but there a partition's parent must be one too, so each begins at the top.
func (in *inspector) partitioned() string {
	lists := []string{in.read(cgroupDir + "/cpuset.cpus.isolated")}
	kinds, _ := fs.Glob(in.Root, cgroupDir+"/*/cpuset.cpus.partition")
	for _, kind := range kinds {
		if in.read(kind) == "isolated" { // and not "isolated invalid"
			lists = append(lists, in.read(path.Dir(kind)+"/cpuset.cpus.effective"))
		}
	}
	return strings.Join(lists, ",")
}

// cpuset checks that the daemon can be pinned. A partition takes its cores away from every
// control group outside it, system.slice too, and the kernel pins no thread outside its group's cores.
func (in *inspector) cpuset() Finding {
	const fix = `Run it in a slice that has the core and one more, as "With a cpuset partition" in docs/tuning.md shows. Or isolate the core with isolcpus instead.`
	if _, err := fs.Stat(in.Root, cgroupDir+"/cgroup.controllers"); err != nil {
		return in.cpusetV1()
	}
	u, err := in.unit(service)
	if err != nil {
		return unreadableUnit(service, err)
	}
	who, group := service, path.Join(slicePath(cmp.Or(u.last("Slice"), "system.slice")), service)
	if u == nil {
		who, group = "a daemon that is started from here", valueOf(in.read("proc/self/cgroup"), "0::")
	}
	if group == "" {
		return fail("this process's control group cannot be read").withFix(mountSys)
	}
	// The service's own group is passed over: it is there only while the service runs, and with the settings that it started with.
	allowed := in.effective(group)
	if u != nil {
		allowed = in.effective(path.Dir(group))
	}
	// The kernel ignores a wish for cores of which the parent has none.
	wanted := parseCPUs(strings.Join(u.words("AllowedCPUs"), ","))
	if both := allowed.without(allowed.without(wanted)); len(both) > 0 {
		allowed = both
	}
	switch {
	case len(allowed) == 0:
		return fail("the cores that %s may use cannot be read", who).withFix(mountSys)
	case slices.Equal(in.hot.without(allowed), in.hot):
		return fail("%s cannot be pinned to %s, because its cpuset has only %s", who, in.hot.named(), allowed.named()).withFix(fix)
	case len(allowed) == 1 && len(in.online) > 1:
		return fail("the cpuset of %s has only %s, so its other threads would pause the hot one", who, allowed.named()).withFix(fix)
	}
	return pass("%s may use %s", who, allowed.named())
}

// cpusetV1 is for a host whose controllers are of the first version. That has no partitions, and systemd sets no cpuset there.
func (in *inspector) cpusetV1() Finding {
	if entries, _ := fs.ReadDir(in.Root, cgroupDir); len(entries) == 0 {
		return fail("the control groups cannot be read").withFix(mountSys)
	}
	return pass("the control groups are of version 1, where systemd keeps no service off any core")
}

// effective returns the cores of a control group. One that has no cpuset, or does not exist yet, has those of the nearest above it.
func (in *inspector) effective(group string) cpuList {
	for dir := path.Join("/", group); ; dir = path.Dir(dir) {
		file := path.Join(cgroupDir, dir, "cpuset.cpus.effective")
		if _, err := fs.Stat(in.Root, file); err == nil {
			return in.cpus(file)
		}
		if dir == "/" {
			return in.online
		}
	}
}

// slicePath returns a slice's control group: that of a-b.slice is a.slice/a-b.slice.
func slicePath(slice string) string {
	if slice == "-.slice" {
		return "/"
	}
	var dirs []string
	for i, c := range slice {
		if c == '-' {
			dirs = append(dirs, slice[:i]+".slice")
		}
	}
	return path.Join(append(dirs, slice)...)
}
