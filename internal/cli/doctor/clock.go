package doctor

import (
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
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

const timeSync = "time-sync.target"

// timeSpan matches a length of time as systemd.time(7) writes it, such as "180" or "2min 30s".
var timeSpan = regexp.MustCompile(`^(\d+(\.\d+)?(\s*(usec|[uµμ]s|msec|ms|seconds?|sec|s|minutes?|min|m|hours?|hr|h|days?|d|weeks?|w|months?|M|years?|y)\s*|\s+|$))+$`)

// clockWait checks that After=time-sync.target in the daemon's unit means something. An order holds only between units that the boot starts,
// so it must start both that target and a one-shot service before it. Such a service has no time limit unless its unit sets one.
// Neither the service's command nor its Condition lines are judged.
func (in *inspector) clockWait() Finding {
	const limit = "TimeoutStartSec=3min under [Service]"
	const edit = "Run `sudo systemctl edit %s`, and add %s."
	boot, unreadable, err := in.boot()
	if err != nil {
		return unreadableUnit(unreadable, err)
	}
	var waits []string
	for _, name := range slices.Sorted(maps.Keys(boot)) {
		if boot[name].last("Service.Type") == "oneshot" && boot[name].comesBefore(boot[timeSync]) {
			waits = append(waits, name)
		}
	}
	if len(waits) == 0 {
		return fail("no service waits for the clock at boot, so the daemon can start before it is right").
			withFix("With chrony, run `sudo systemctl enable chrony-wait`. With systemd-timesyncd, enable systemd-time-wait-sync, and give it %s.", limit)
	}
	if _, ok := boot[timeSync]; !ok {
		return fail("the boot does not start %s, so the daemon does not wait for %s", timeSync, shellQuote(waits[0])).
			withFix(edit+" See that the target is not masked.", shellQuote(waits[0]), "Wants="+timeSync+" under [Unit]")
	}
	if daemon, ok := boot[service]; ok && !slices.Contains(daemon.related("Unit.After"), timeSync) {
		return fail("%s does not come after %s, so it does not wait for the clock", service, timeSync).
			withFix(edit, service, "After="+timeSync+" under [Unit]")
	}
	for _, name := range waits {
		switch span := boot[name].last("Service.TimeoutStartSec", "Service.TimeoutSec"); {
		case span != "" && span != "infinity" && !timeSpan.MatchString(span):
			return fail("the time limit of %s, %q, cannot be understood", shellQuote(name), span).withFix(edit, shellQuote(name), limit)
		case !strings.ContainsAny(span, "123456789"): // zero, in any unit, means no limit
			return fail("%s has no time limit, so the daemon may never start after a boot without the time server", shellQuote(name)).
				withFix(edit, shellQuote(name), limit)
		}
	}
	return pass("at boot %s waits for the clock, with a time limit", shellQuote(waits[0]))
}

// A started unit is one that the boot starts, with the names of those that it pulls in.
type started struct {
	*unit
	pulls []string
}

// comesBefore reports whether s is ordered before time-sync.target, which is zero if the boot does not start it.
// Either unit may say so. A target also comes after what it pulls in, unless that unit opts out or asks for the opposite.
func (s started) comesBefore(target started) bool {
	if slices.Contains(s.related("Unit.Before"), timeSync) || slices.Contains(target.related("Unit.After"), s.name) {
		return true
	}
	optsOut := slices.Contains([]string{"no", "n", "false", "f", "off", "0"}, strings.ToLower(s.last("Unit.DefaultDependencies")))
	return slices.Contains(target.pulls, s.name) && !optsOut && !slices.Contains(s.related("Unit.After"), timeSync)
}

// boot returns the units that the default target and the daemon pull in, directly or not. With an error, it names the unit that it could not read.
func (in *inspector) boot() (units map[string]started, unreadable string, err error) {
	units = map[string]started{}
	seen := map[string]bool{}
	for queue := []string{"default.target", service}; len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if seen[name] {
			continue
		}
		seen[name] = true
		u, err := in.unit(name)
		if err != nil {
			return nil, name, err
		}
		if u == nil {
			continue
		}
		pulls := u.related("Unit.Wants", "Unit.Requires", "Unit.BindsTo")
		for _, suffix := range []string{".wants", ".requires"} {
			links, err := in.beside(suffix, u.name, name)
			if err != nil {
				return nil, name, err
			}
			for _, link := range links {
				// systemd ignores a file that is not a link, and a link to /dev/null masks the dependency.
				if to, err := fs.ReadLink(in.Root, link); err == nil && to != "/dev/null" {
					pulls = append(pulls, path.Base(link))
				}
			}
		}
		units[u.name] = started{u, pulls}
		queue = append(queue, pulls...)
	}
	return units, "", nil
}
