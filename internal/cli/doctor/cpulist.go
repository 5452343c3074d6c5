package doctor

import (
	"slices"
	"strconv"
	"strings"
)

// maxCPU is past the highest core number of any kernel.
const maxCPU = 1 << 14

// A cpuList is a set of cores, in rising order.
type cpuList []int

func (in *inspector) cpus(name string) cpuList { return parseCPUs(in.read(name)) }

// parseCPUs reads the kernel's form, "0-3,8". It passes over anything else, such
// as the "(null)" of an unset nohz_full.
func parseCPUs(text string) cpuList {
	var list cpuList
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, err1 := strconv.Atoi(from)
		last, err2 := strconv.Atoi(to)
		for cpu := first; err1 == nil && err2 == nil && cpu <= last && last < maxCPU; cpu++ {
			list = append(list, cpu)
		}
	}
	slices.Sort(list)
	return slices.Compact(list)
}

func (l cpuList) without(other cpuList) cpuList {
	return slices.DeleteFunc(slices.Clone(l), func(cpu int) bool { return slices.Contains(other, cpu) })
}

func (l cpuList) within(other cpuList) cpuList { return l.without(l.without(other)) }

// String writes the kernel's form.
func (l cpuList) String() string {
	var items []string
	for i := 0; i < len(l); i++ {
		item, start := strconv.Itoa(l[i]), i
		for i+1 < len(l) && l[i+1] == l[i]+1 {
			i++
		}
		if i > start {
			item += "-" + strconv.Itoa(l[i])
		}
		items = append(items, item)
	}
	return strings.Join(items, ",")
}

// named returns "core 3" or "cores 2-3".
func (l cpuList) named() string {
	if len(l) == 1 {
		return "core " + l.String()
	}
	return "cores " + l.String()
}
