package doctor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const clockDir = "sys/devices/system/clocksource/clocksource0/"

// A Machine is what a latency figure should be quoted with. What could not be
// read is empty.
type Machine struct {
	CPUModel    string `json:"cpu_model"`
	Cores       int    `json:"cores"` // online, sibling threads included
	Kernel      string `json:"kernel"`
	Virtual     bool   `json:"virtual"`
	ClockSource string `json:"clock_source"`
}

// String describes the machine in one line.
func (m Machine) String() string {
	parts := []string{cmp.Or(m.CPUModel, "unknown processor"), fmt.Sprintf("%d cores", m.Cores), cmp.Or(m.Kernel, "unknown kernel")}
	if m.Cores == 1 {
		parts[1] = "1 core"
	}
	if m.Virtual {
		parts = append(parts, "virtual machine")
	}
	if m.ClockSource != "" {
		parts = append(parts, "clock source "+m.ClockSource)
	}
	return strings.Join(parts, ", ")
}

func (in *inspector) describe() Machine {
	info := in.read("proc/cpuinfo")
	m := Machine{
		CPUModel:    valueOf(info, "model name"),
		Cores:       len(in.online),
		Virtual:     slices.Contains(strings.Fields(valueOf(info, "flags")), "hypervisor") || in.virtualFirmware(),
		ClockSource: in.read(clockDir + "current_clocksource"),
	}
	if part := valueOf(info, "CPU part"); m.CPUModel == "" && part != "" {
		m.CPUModel = fmt.Sprintf("Arm implementer %s part %s", valueOf(info, "CPU implementer"), part)
	}
	if release := in.read("proc/sys/kernel/osrelease"); release != "" {
		m.Kernel = "Linux " + release
	}
	return m
}

// virtualFirmware recognises a guest by its firmware, for arm64 has no processor
// flag that tells.
func (in *inspector) virtualFirmware() bool {
	firmware := in.read("sys/class/dmi/id/sys_vendor") + " " + in.read("sys/class/dmi/id/product_name") +
		" " + in.read("sys/firmware/devicetree/base/compatible")
	if strings.Contains(firmware, "metal") { // a cloud's bare machines bear its name too
		return false
	}
	makers := []string{
		"QEMU", "KVM", "Xen", "VMware", "VirtualBox", "Parallels", "Virtual Machine", "Apple Virtualization",
		"Amazon EC2", "Google Compute Engine", "linux,dummy-virt",
	}
	return slices.ContainsFunc(makers, func(name string) bool { return strings.Contains(firmware, name) })
}

func (in *inspector) virtualMachine() Finding {
	if in.machine.Virtual {
		return fail("this is a virtual machine, whose host can pause or move its cores").
			withFix("Use bare metal, or have each virtual core pinned to a physical core of its own.")
	}
	return pass("no hypervisor was found")
}

func (in *inspector) clockSource() Finding {
	current := in.machine.ClockSource
	switch current {
	case "tsc", "arch_sys_counter":
		return pass("the clock source is %s", current)
	case "":
		return fail("the clock source cannot be read").withFix(mountSys)
	}
	f := fail("the clock source is %s, which is slower to read than the processor's counter", current)
	if slices.Contains(strings.Fields(in.read(clockDir+"available_clocksource")), "tsc") {
		return f.withFix("Run `echo tsc | sudo tee /%scurrent_clocksource`, and add clocksource=tsc to the kernel command line.", clockDir)
	}
	return f.withFix("The kernel does not offer tsc: `dmesg | grep -i tsc` says why. Update the firmware, or give the guest an invariant TSC.")
}
