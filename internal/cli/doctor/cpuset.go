package doctor

import (
	"cmp"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
)

const (
	cgroupDir = "sys/fs/cgroup"
	service   = "mwrpd.service"
	fromHere  = "a daemon that is started from here"

	fixV1 = "Add the core and one more to that cpuset, or undo it, as with `sudo cset shield --reset`, and isolate the core with isolcpus instead."
	fixV2 = `Run it in a slice that has the core and one more, as "With a cpuset partition" in docs/system/tuning.md shows, and look for an AllowedCPUs that leaves them out. Or isolate the core with isolcpus instead.`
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
	u, err := in.unit(service)
	if err != nil {
		return unreadableUnit(service, err)
	}
	own := in.read("proc/self/cgroup")
	_, err = fs.Stat(in.Root, cgroupDir+"/cgroup.controllers")
	switch {
	case groupV1(own) != "":
		return in.cpusetV1(u != nil)
	case err != nil && (own == "" || strings.Contains(in.read(cgroupDir+"/unified/cgroup.controllers"), "cpuset")):
		return fail("the control groups cannot be read").withFix(mountSys)
	case err != nil:
		return in.judge("a daemon", in.online, fixV1) // no hierarchy has cpusets
	case u != nil:
		return in.cpusetOfService(u)
	}
	group := valueOf(own, "0::")
	if group == "" {
		return fail("this process's control group cannot be read").withFix(mountSys)
	}
	return in.judge(fromHere, in.effective(group), fixV2)
}

// judge passes only if the daemon could be pinned to every core that is checked: without --cpu, any of them may be its core.
func (in *inspector) judge(who string, allowed cpuList, fix string) Finding {
	switch barred := in.hot.without(allowed); {
	case len(allowed) == 0:
		return fail("the cores that %s may use cannot be read", who).withFix(mountSys)
	case len(barred) == len(in.hot):
		return fail("%s cannot be pinned to %s, because its cpuset has only %s", who, in.hot.named(), allowed.named()).withFix("%s", fix)
	case len(allowed) == 1 && len(in.online) > 1:
		return fail("the cpuset of %s has only %s, so its other threads would pause the hot one", who, allowed.named()).withFix("%s", fix)
	case len(barred) > 0:
		return fail("%s may use %s but not %s, and the daemon's core is not given", who, in.hot.within(allowed).named(), barred.named()).
			withFix("Run the check again with --cpu and the daemon's core, as in MWRPD_OPTIONS in /etc/mwrp/options.")
	}
	return pass("%s may use %s", who, allowed.named())
}

// cpusetOfService works out the cores that the service would get at its next start, from the top slice down.
// It reads AllowedCPUs, and not StartupAllowedCPUs.
func (in *inspector) cpusetOfService(u *unit) Finding {
	allowed, group := in.effective("/"), "/"
	for _, name := range slicesDownTo(cmp.Or(u.last("Service.Slice"), "system.slice")) {
		slice, err := in.unit(name)
		if err != nil {
			return unreadableUnit(name, err)
		}
		group = path.Join(group, name)
		wanted := slice.cpus("Slice.AllowedCPUs")
		switch running, ok := in.coresOf(group); {
		case !ok:
			// The kernel ignores a wish for cores of which the parent has none.
			allowed = firstCores(allowed.within(wanted), allowed)
		case len(running) == 0:
			allowed = nil
		default:
			// A partition's cores are missing from its parent's list, so a running slice knows better than its parent.
			// Its files still count, because they hold from the next reload or boot.
			allowed = firstCores(running.within(wanted), allowed.within(wanted), running)
		}
	}
	// The service's own group is passed over: it is there only while the service runs, and with the settings that it started with.
	return in.judge(service, firstCores(allowed.within(u.cpus("Service.AllowedCPUs")), allowed), fixV2)
}

// firstCores returns the first list that is not empty.
func firstCores(lists ...cpuList) cpuList {
	for _, list := range lists {
		if len(list) > 0 {
			return list
		}
	}
	return nil
}

// cpusetV1 is for cpusets of the first version. systemd does not manage those, so a service stays in that of process 1, whatever its AllowedCPUs.
func (in *inspector) cpusetV1(installed bool) Finding {
	who, file := fromHere, "proc/self/cgroup"
	if installed {
		who, file = service, "proc/1/cgroup"
	}
	group := groupV1(in.read(file))
	if group == "" {
		return fail("the cpuset of %s cannot be read from /%s", who, file).withFix("Run the check as root.")
	}
	dir := in.dirV1(group)
	// A mount with noprefix, as cset makes, leaves "cpuset." out of the names.
	return in.judge(who, firstCores(in.cpus(dir+"/cpuset.effective_cpus"), in.cpus(dir+"/effective_cpus")), fixV1)
}

// groupV1 returns the version 1 cpuset in the text of a /proc/PID/cgroup, or "".
func groupV1(text string) string {
	for line := range strings.SplitSeq(text, "\n") {
		if f := strings.SplitN(line, ":", 3); len(f) == 3 && slices.Contains(strings.Split(f[1], ","), "cpuset") {
			return f[2]
		}
	}
	return ""
}

// dirV1 returns the directory of a version 1 cpuset. The hierarchy can be mounted anywhere, and a container mounts only a part of it.
func (in *inspector) dirV1(group string) string {
	for line := range strings.Lines(in.read("proc/self/mountinfo")) {
		m := parseMount(line)
		rest, holds := strings.CutPrefix(group+"/", strings.TrimSuffix(m.root, "/")+"/")
		if holds && m.kind == "cgroup" && slices.Contains(strings.Split(m.options, ","), "cpuset") {
			return path.Join(".", m.point, rest)
		}
	}
	return path.Join(cgroupDir, "cpuset", group)
}

// coresOf returns the cores of a control group, or false if it has no cpuset or does not exist yet. The list is empty if it cannot be read.
func (in *inspector) coresOf(group string) (cpuList, bool) {
	file := path.Join(cgroupDir, group, "cpuset.cpus.effective")
	_, err := fs.Stat(in.Root, file)
	return in.cpus(file), !errors.Is(err, fs.ErrNotExist)
}

// effective returns the cores of a control group. One that has no cpuset has those of the nearest above it.
func (in *inspector) effective(group string) cpuList {
	for dir := path.Join("/", group); ; dir = path.Dir(dir) {
		if cores, ok := in.coresOf(dir); ok {
			return cores
		}
		if dir == "/" {
			return in.online
		}
	}
}

// slicesDownTo returns the slices from the top to this one: for a-b.slice, a.slice and a-b.slice.
func slicesDownTo(slice string) []string {
	if slice == "-.slice" {
		return nil
	}
	var names []string
	for i, c := range slice {
		if c == '-' {
			names = append(names, slice[:i]+".slice")
		}
	}
	return append(names, slice)
}
