#!/bin/sh
# Builds the first release's packages and today's, and tries them in a throwaway Debian that boots its own
# systemd, with no network but its own loopback. Each story beside this file gets a fresh copy of that system.
# Needs root, debootstrap, systemd-nspawn, the git history, and what dist.sh needs.
# Usage: [MIRROR=URL] [SUITE=bookworm] [STORIES="fresh upgrade choices tarball"] packaging/test-install/run.sh
set -eu
umask 022
cd "$(dirname "$0")/../.."
first_release=32190ec

fail() {
	echo "test-install: $*" >&2
	exit 1
}

[ "$(id -u)" = 0 ] || fail "this needs root, to make a Debian system in a temporary directory and boot it. It installs nothing on this host."
for program in debootstrap systemd-nspawn unshare; do
	command -v $program >/dev/null || fail "there is no $program: install debootstrap, systemd-container and util-linux"
done
git cat-file -e "$first_release^{commit}" || fail "the first release is not in this clone: run git fetch --unshallow"
: "${SUITE:=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)}"
# shellcheck disable=SC2016 # apt expands the field
: "${MIRROR:=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Codename: $SUITE" | head -n 1)}"
[ -n "$MIRROR" ] || fail "apt knows no Debian mirror for '$SUITE': run apt-get update, or set MIRROR and SUITE"
: "${STORIES:=fresh upgrade choices tarball}"

# Where the host has no systemd to give it a scope, systemd-nspawn makes control groups under its caller's, and leaves them.
nspawn_cgroups() { find /sys/fs/cgroup -depth -type d \( -name supervisor -o -name payload -o -path '*/payload/*' \) 2>/dev/null || true; }
keep_unit=
[ -d /run/systemd/system ] || keep_unit=--keep-unit
cgroups_before=$(nspawn_cgroups)

# Whatever mounts does so in a namespace of its own. So this shell sees no mount under $work, and rm crosses none.
work=$(mktemp -d)
child=
clean_up() {
	trap '' HUP INT TERM
	if [ -n "$child" ]; then
		kill -s "$ends_with" "$child" 2>/dev/null || true
		wait "$child" || true
	fi
	if [ -n "$keep_unit" ]; then
		nspawn_cgroups | grep -vxF "$cgroups_before" | xargs -r -d '\n' rmdir || true
	fi
	rm -rf --one-file-system "$work"
}
trap clean_up EXIT
trap 'exit 1' HUP INT TERM

# apart SIGNAL COMMAND... runs a command in a private mount namespace, with its output in $work/log.
# If this script is interrupted meanwhile, that signal ends the command and all that it has started.
apart() {
	ends_with=$1
	shift
	unshare --mount --propagation private "$@" >"$work/log" 2>&1 </dev/null &
	child=$! status=0
	wait "$child" || status=$?
	child=
	return $status
}

began=$(date +%s)
step() { echo "== [$(($(date +%s) - began))s] $*"; }

step "building the packages"
mkdir "$work/source" "$work/test"
git archive $first_release | tar -x -C "$work/source"
ARCHES=$(go env GOHOSTARCH)
export ARCHES
VERSION=1.0.0 "$work/source/packaging/dist.sh" "$work/test/first" >"$work/log" 2>&1 || fail "$(cat "$work/log")"
VERSION=1.0.0-4-gabc packaging/dist.sh "$work/test/today" >"$work/log" 2>&1 || fail "$(cat "$work/log")"
cp packaging/test-install/*.sh "$work/test"

step "making Debian $SUITE"
apart KILL --pid --fork --kill-child debootstrap --variant=minbase --include=systemd,curl,acl "$SUITE" "$work/debian" "$MIRROR" ||
	fail "debootstrap failed: $(tail "$work/log")"
mv "$work/test" "$work/debian/test"
cat >"$work/debian/etc/systemd/system/story@.service" <<'UNIT'
[Unit]
SuccessAction=exit
FailureAction=exit

[Service]
Type=oneshot
ExecStart=/bin/sh /test/%i.sh
StandardOutput=file:/test/output
TimeoutStartSec=5min
UNIT

for story in $STORIES; do
	step "$story"
	cp -a "$work/debian" "$work/$story"
	booted=true
	apart TERM systemd-nspawn --quiet --directory "$work/$story" --machine "mwrp-test-$$" $keep_unit --register=no --link-journal=no \
		--private-network --console=passive --boot "systemd.unit=story@$story.service" || booted=false
	cat "$work/$story/test/output" || fail "systemd-nspawn did not get as far as the story: $(tail "$work/log")"
	# A system that is shut down in the middle of a story exits with 0 too.
	if ! $booted || [ ! -e "$work/$story/test/passed" ]; then fail "$story failed"; fi
	rm -rf --one-file-system "${work:?}/$story"
done
step "all stories passed"
