package doctor

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
)

const (
	cpuDir   = "sys/devices/system/cpu/"
	mountSys = "Run the check where /sys and /proc are mounted."
)

func (in *inspector) enoughCores() Finding {
	switch {
	case len(in.online) == 0:
		return fail("the list of cores cannot be read").withFix(mountSys)
	case in.CPU >= 0 && !slices.Contains(in.online, in.CPU):
		return fail("core %d is not online", in.CPU).withFix("Give --cpu one of %s.", in.online)
	case len(in.online) < 3:
		return fail("the daemon, the engine and the system have to share %s", in.online.named()).
			withFix("Use a machine with at least 3 cores.")
	}
	return pass("%s are online", in.online.named())
}

// toIsolate returns an example for the kernel command line: what is isolated
// now and the daemon's core, or else the last two cores but never the first.
func (in *inspector) toIsolate() string {
	list := slices.Clone(in.isolated)
	if slices.Contains(in.online, in.CPU) && !slices.Contains(list, in.CPU) {
		list = append(list, in.CPU)
		slices.Sort(list)
	}
	switch {
	case len(list) > 0:
		return list.String()
	case len(in.online) > 1:
		return in.online[max(1, len(in.online)-2):].String()
	}
	return "CORES"
}

func (in *inspector) isolation() Finding {
	const fix = "Add isolcpus=managed_irq,domain,%s to the kernel command line and reboot. List the engine's cores too."
	if len(in.isolated) == 0 {
		return fail("no core is isolated").withFix(fix, in.toIsolate())
	}
	if len(in.hot.without(in.isolated)) > 0 {
		return fail("%s is not isolated", in.hot.named()).withFix("Give --cpu one of %s. Or: "+fix, in.isolated, in.toIsolate())
	}
	return pass("the scheduler keeps other tasks off %s", in.isolated.named())
}

func (in *inspector) tick() Finding {
	const fix = "Add nohz_full=%[1]s rcu_nocbs=%[1]s to the kernel command line and reboot. The kernel needs CONFIG_NO_HZ_FULL."
	tickless := in.cpus(cpuDir + "nohz_full")
	if len(tickless) == 0 {
		return fail("the timer tick interrupts every core").withFix(fix, in.toIsolate())
	}
	// Some core has to keep the tick, so "every core" is not asked for.
	if ticking := in.hot.without(tickless); len(ticking) > 0 && (in.CPU >= 0 || len(in.isolated) > 0) {
		return fail("the timer tick interrupts %s", ticking.named()).withFix(fix, in.toIsolate())
	}
	return pass("the timer tick stops on %s", tickless.named())
}

func (in *inspector) governor() Finding {
	var slow cpuList
	var name string
	scaled := false
	for _, cpu := range in.hot {
		g := in.read(fmt.Sprintf("%scpu%d/cpufreq/scaling_governor", cpuDir, cpu))
		scaled = scaled || g != ""
		if g != "" && g != "performance" {
			slow, name = append(slow, cpu), g
		}
	}
	switch {
	case len(slow) > 0:
		return fail("the governor is %s on %s", name, slow.named()).
			withFix("Run `sudo cpupower -c %s frequency-set -g performance` at every boot.", slow)
	case !scaled:
		return pass("the kernel has no governor here: the firmware or the hypervisor sets the frequency")
	}
	return pass("the governor is performance on %s", in.hot.named())
}

func (in *inspector) siblings() Finding {
	var idle cpuList
	for _, cpu := range in.hot {
		others := in.cpus(fmt.Sprintf("%scpu%d/topology/thread_siblings_list", cpuDir, cpu)).without(cpuList{cpu})
		if busy := others.without(in.isolated); len(busy) > 0 {
			return fail("core %d shares a physical core with %s", cpu, busy.named()).
				withFix("Add nosmt to the kernel command line, or isolate %s too and run nothing there.", busy.named())
		}
		idle = append(idle, others...)
	}
	if len(idle) > 0 {
		return pass("the sibling threads of %s are isolated: use one thread of each physical core", in.hot.named())
	}
	return pass("no sibling thread was found")
}

func (in *inspector) numa() Finding {
	lists, _ := fs.Glob(in.Root, "sys/devices/system/node/node*/cpulist")
	var nodes, hotNodes []string
	var near cpuList
	for _, list := range lists {
		cpus := in.cpus(list)
		if len(cpus) == 0 {
			continue // a node of memory alone
		}
		node := strings.TrimPrefix(path.Base(path.Dir(list)), "node")
		nodes = append(nodes, node)
		if len(cpus.without(in.hot)) < len(cpus) {
			hotNodes, near = append(hotNodes, node), cpus
		}
	}
	balancing := in.read("proc/sys/kernel/numa_balancing")
	switch {
	case len(nodes) < 2:
		return pass("there is one NUMA node")
	case balancing != "" && balancing != "0":
		return fail("NUMA balancing is on, and moves pages by making them fault").
			withFix("Run `sudo sysctl kernel.numa_balancing=0`, and keep the setting in /etc/sysctl.d.")
	case len(hotNodes) != 1:
		return fail("nothing keeps the daemon and the engine on one of the %d NUMA nodes", len(nodes)).
			withFix("Give --cpu a core on the engine's node; `lscpu -e` lists each core's node.")
	}
	return pass("NUMA node %s has %s: keep the engine there too", hotNodes[0], near.named())
}
