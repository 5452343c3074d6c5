package doctor

import (
	"io/fs"
	"path"
	"slices"
	"time"
)

// unsynchronised is the error that the kernel reports when no time service has set it, or none has for hours.
// timedatectl goes by this too, and not by STA_UNSYNC, which chrony leaves set unless it has rtcsync.
const unsynchronised = 16 * time.Second

func (in *inspector) clockSync() Finding {
	switch most, err := in.ClockError(); {
	case err != nil:
		return fail("the kernel does not say whether the clock is synchronised: %v", err).
			withFix("Run the check where adjtimex is allowed, outside any container or unit that forbids it.")
	case most >= unsynchronised:
		return fail("the clock is not synchronised, and the daemon takes its day and count_orders_from from it").
			withFix("Run chrony, systemd-timesyncd or PTP, and see that it reaches its server.")
	default:
		return pass("the clock is synchronised, to within %v", most)
	}
}

// clockWait checks that After=time-sync.target in the daemon's unit means something. That target waits only for the enabled
// one-shot services that come before it, and such a service has no time limit unless its unit sets one.
func (in *inspector) clockWait() Finding {
	const limit = "TimeoutStartSec=3min under [Service]"
	var waits []string
	for _, name := range in.enabledServices() {
		u, err := in.unit(name)
		if err != nil {
			return unreadableUnit(name, err)
		}
		if u.last("Type") != "oneshot" || !slices.Contains(u.words("Before"), "time-sync.target") {
			continue
		}
		if slices.Contains([]string{"", "0", "infinity"}, u.last("TimeoutStartSec", "TimeoutSec")) {
			return fail("%s has no time limit, so the daemon may never start after a boot without the time server", shellQuote(name)).
				withFix("Run `sudo systemctl edit %s`, and add %s.", shellQuote(name), limit)
		}
		waits = append(waits, name)
	}
	if len(waits) == 0 {
		return fail("no service waits for the clock at boot, so the daemon can start before it is right").
			withFix("With chrony, run `sudo systemctl enable chrony-wait`. With systemd-timesyncd, enable systemd-time-wait-sync, and give it %s.", limit)
	}
	return pass("at boot %s waits for the clock, with a time limit", shellQuote(waits[0]))
}

func (in *inspector) enabledServices() []string {
	var names []string
	for _, dir := range unitDirs {
		for _, kind := range []string{"wants", "requires"} {
			links, _ := fs.Glob(in.Root, dir+"/*."+kind+"/*.service")
			for _, link := range links {
				names = append(names, path.Base(link))
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
