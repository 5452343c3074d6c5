package doctor

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

const shmemEnabled = "sys/kernel/mm/transparent_hugepage/shmem_enabled"

// lockedMemory takes a running daemon's word, since its limit need not be this user's. No
// finite limit passes: the daemon locks all of its memory or none, and only where it cannot run out.
func (in *inspector) lockedMemory() Finding {
	const capIPCLock = 1 << 14
	soft, _, _ := strings.Cut(valueOf(in.read("proc/self/limits"), "Max locked memory"), " ")
	limit, err := strconv.ParseInt(soft, 10, 64)
	caps, _ := strconv.ParseUint(valueOf(in.read("proc/self/status"), "CapEff"), 16, 64)
	switch d := in.Daemon; {
	case d != nil && d.Locked:
		return pass("the running daemon has locked its memory")
	case d != nil:
		return fail("the running daemon has not locked its memory, because %s", d.Why).withFix("%s", d.Fix)
	case soft == "unlimited" || caps&capIPCLock != 0:
		return pass("no running daemon was found to ask, and one that this user starts may lock its memory")
	case err != nil:
		return fail("the locked-memory limit cannot be read").withFix(mountSys)
	}
	return fail("this user may lock only %s, so a daemon that it starts locks nothing", size(limit)).
		withFix("Set LimitMEMLOCK=infinity in the daemon's systemd unit, as the packaged one does, or memlock to unlimited in /etc/security/limits.conf.")
}

func (in *inspector) tmpfs() Finding {
	switch in.mount.kind {
	case "tmpfs":
		return pass("%q is on tmpfs", in.RunDir)
	case "":
		return fail("the file system of %q cannot be found", in.RunDir).withFix(mountSys)
	}
	return fail("%q is on %s, not tmpfs, so writing pages back can stall the engine", in.RunDir, in.mount.kind).
		withFix("Give --run-dir a directory under /dev/shm, or run `%s`.", in.mountCommand())
}

func (in *inspector) tmpfsSize() Finding {
	if in.mount.kind != "tmpfs" {
		return fail("there is no tmpfs to measure").withFix("Put the run directory on a tmpfs with %s free.", size(in.RegionBytes))
	}
	total := in.mount.size()
	room, known := in.free()
	if !known {
		room = total
	}
	switch {
	case room == 0 && !known:
		return pass("the tmpfs sets no size of its own, and the regions take %s", size(in.RegionBytes))
	case room < in.RegionBytes:
		return fail("the tmpfs has room for %s, and the regions take %s", size(room), size(in.RegionBytes)).
			withFix("Run `sudo mount -o remount,size=%dM %s`. In a container, raise --shm-size.",
				mebibytes(max(total, room)+in.RegionBytes), shellQuote(in.mount.point))
	}
	return pass("the tmpfs has room for %s, and the regions take %s", size(room), size(in.RegionBytes))
}

// hugePages goes by the mount's huge= option. Of the values of shmem_enabled,
// only deny and force reach a mounted tmpfs.
func (in *inspector) hugePages() Finding {
	modes := in.read(shmemEnabled)
	huge := cmp.Or(in.mount.option("huge"), "never")
	switch {
	case modes == "":
		return fail("the kernel has no transparent huge pages").withFix("Use a kernel built with CONFIG_TRANSPARENT_HUGEPAGE.")
	case strings.Contains(modes, "[deny]"):
		return fail("huge pages are denied to every tmpfs").withFix("Run `echo advise | sudo tee /%s`.", shmemEnabled)
	case in.mount.kind != "tmpfs":
		return fail("the regions get huge pages only on tmpfs").withFix("Run `%s`.", in.mountCommand())
	case strings.Contains(modes, "[force]"):
		return pass("huge pages are forced on every tmpfs")
	case huge == "always" || huge == "within_size":
		return pass("the tmpfs has huge=%s", huge)
	}
	return fail("the tmpfs has huge=%s, so the regions may get small pages", huge).
		withFix("Run `sudo mount -o remount,huge=within_size %s` before the regions are made, and keep the option in /etc/fstab.",
			shellQuote(in.mount.point))
}

func (in *inspector) mountCommand() string {
	return fmt.Sprintf("sudo mount -t tmpfs -o size=%dM,huge=within_size tmpfs %s", 2*mebibytes(in.RegionBytes), shellQuote(in.RunDir))
}

func mebibytes(n int64) int64 { return (n + (1 << 20) - 1) >> 20 }

func size(n int64) string {
	switch {
	case n >= 10<<30:
		return fmt.Sprintf("%d GiB", n>>30)
	case n >= 1<<20:
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d KiB", n>>10)
}

// shellQuote makes a path one word of a command that is printed, with no
// control character left in it.
func shellQuote(path string) string {
	if strings.Trim(path, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-") == "" {
		return path
	}
	quoted := strconv.Quote(path)
	return "$'" + strings.ReplaceAll(quoted[1:len(quoted)-1], "'", `\'`) + "'"
}
