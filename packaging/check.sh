#!/bin/sh
# Checks the three ways to install, outside the checkout: this host's tarball and
# .deb, and go install from the module's path. Needs dpkg-deb, systemd-sysusers, git,
# and what dist.sh and check-clients.sh need. It installs nothing: make test-install does.
set -eu
cd "$(dirname "$0")/.."
root=$PWD
module=$(go list -m)
programs=$(cat packaging/programs)
version=0.0.1-check
arch=$(go env GOHOSTARCH)
work=$(mktemp -d)
run=$(mktemp -d /dev/shm/mwrp-check-XXXXXX)
daemon=
trap '[ -z "$daemon" ] || kill "$daemon"; rm -rf "$work" "$run"' EXIT
trap 'exit 1' INT TERM

fail() {
	echo "check.sh: $*" >&2
	exit 1
}

# check_programs BIN EXAMPLES has a daemon block a member, as replay says it should.
check_programs() {
	for source in $programs; do
		name=${source##*/}
		[ "$("$1/$name" version)" = "$name v$version" ] || fail "$1/$name has the wrong version"
	done
	set -- "$1" "$2/events.csv" --config "$2/exchange.toml" --units "$2/units.csv" --limits "$2/limits.csv"
	bin=$1 events=$2
	shift 2
	"$bin/mwrpctl" replay --json "$@" "$events" >replay.json
	"$bin/mwrpctl" replay --json --live "$@" "$events" | cmp - replay.json
	grep -q delete-and-block replay.json || fail "the example did not trigger"

	rm -rf state "$run/d"
	"$bin/mwrpd" --run-dir "$run/d" --state-dir state "$@" 2>daemon.log &
	daemon=$!
	until [ -S "$run/d/control.sock" ]; do
		kill -0 "$daemon" || fail "$(cat daemon.log)"
		sleep 0.05
	done
	"$bin/mwrpctl" --run-dir "$run/d" kill BIRCH --reason check >/dev/null
	"$bin/mwrpctl" --run-dir "$run/d" status BIRCH | grep -q blocked || fail "the kill did not block"
	kill "$daemon" && wait "$daemon"
	daemon=
	echo "ok $bin"
}

# check_licences PREFIX goes by the modules that each program itself records, and not by the list that dist.sh used.
check_licences() {
	doc=$1/share/doc/mwrp
	go version -m "$1"/bin/* | awk '$1 == "dep" { print $2, $3 } $2 ~ /^go1/ { print "go", $2 }' | sort -u >linked
	[ "$(wc -l <linked)" -gt 1 ] || fail "the programs record no modules"
	while read -r path release; do
		grep -qxF "Comment: $path $release" "$doc/copyright" || fail "the copyright file lacks $path $release"
		grep -qF "See licenses/$path/" "$doc/copyright" || fail "the copyright file names no licence of $path"
	done <linked
	sed -n 's/^.* See \(licenses\/.*\)/\1/p' "$doc/copyright" | while read -r text; do
		[ -s "$doc/$text" ] || fail "$text is not shipped"
	done
	for text in LICENSE PATENTS src/vendor/golang.org/x/net/LICENSE; do cmp "$doc/licenses/go/$text" "$(go env GOROOT)/$text"; done
}

# check_modes reads a listing from tar. Only the settings are closed to other users, and nothing is open for them to write.
check_modes() {
	awk '{ mode = $1; name = $6 }
		name ~ /\/etc\/mwrp\// {
			seen++
			want = name ~ /\/$/ ? "drwxr-x---" : name ~ /\/options$/ ? "-rw-------" : "-rw-r-----"
			if (mode != want) { print name " is " mode ", not " want; bad = 1 }
			next
		}
		mode !~ /^(l|....r-.r-)/ { print name " is " mode; bad = 1 }
		END { exit bad || seen != 5 }' >&2 || fail "$1 has the wrong modes, or other settings than the five entries that are expected"
}

# check_tree PREFIX ETC LIBDIR
check_tree() {
	for source in $programs; do
		name=${source##*/}
		test -s "$1/share/man/man1/$name.1.gz"
		test -s "$1/share/bash-completion/completions/$name"
		go version -m "$1/bin/$name" | grep -q CGO_ENABLED=0 || fail "$name is not static"
	done
	for unit in "$1"/lib/systemd/system/*.service; do
		test -x "$1/bin/$(basename "$unit" .service)" || fail "$unit has no program"
	done
	check_licences "$1"
	test -x "$1/share/mwrp/restrict-config"
	cmp "$1/include/mwrp.h" "$root/engine/c/mwrp.h"
	"$1/bin/mwrpctl" settings check --config "$2/exchange.toml" --units "$2/units.csv" --limits "$2/limits.csv" >/dev/null
	check_programs "$1/bin" "$1/share/doc/mwrp/examples"
	[ "$(readlink "$3/libmwrp.so")" = libmwrp.so.1 ] || fail "$3/libmwrp.so is not a link to the library beside it"
	if find "$1/share/doc/mwrp/examples" -name go.mod -o -name '*_test.go' -o -type f -perm -100 | grep .; then
		fail "the examples hold more than their sources"
	fi
	"$root/packaging/check-clients.sh" "$1" "$3" "$version"
}

go test -C packaging/tools ./...
packaging/check-versions.sh
VERSION=$version ARCHES=$arch packaging/dist.sh "$work/dist" >/dev/null

# A module proxy that holds the last commit, less its nested modules.
proxy=$work/proxy/$module/@v
mkdir -p "$proxy"
# shellcheck disable=SC2046 # one word for each nested module
git archive --format=zip -0 --prefix="$module@v$version/" -o "$proxy/v$version.zip" HEAD -- . \
	$(git ls-tree -r --name-only HEAD | sed -n 's|\(.*\)/go\.mod$|:!\1|p')
git show HEAD:go.mod >"$proxy/v$version.mod"
echo "{\"Version\": \"v$version\"}" >"$proxy/v$version.info"
echo "v$version" >"$proxy/list"
go mod download
cache=$(go env GOMODCACHE)/cache/download

cd "$work"
tar -tvzf dist/*.tar.gz | check_modes "the tarball"
dpkg-deb --contents dist/*.deb | check_modes "the .deb"
tar -xzf dist/*.tar.gz
tree=$work/mwrp-$version-linux-$arch
check_tree "$tree" "$tree/etc/mwrp" "$tree/lib"

dpkg-deb --raw-extract dist/*.deb deb
grep -qx /etc/mwrp/exchange.toml deb/DEBIAN/conffiles || fail "an upgrade would overwrite exchange.toml"
systemd-sysusers --root "$work/deb" --dry-run 2>&1 | grep -q mwrp-web || fail "the users would not be made"
grep -qx 'activate-noawait ldconfig' deb/DEBIAN/triggers || fail "the loader would not be told of the library"
grep -q '^Recommends: libc6 (>= 2\.[0-9.]*)$' deb/DEBIAN/control || fail "the .deb does not say which libc the library needs"
check_tree "$work/deb/usr" "$work/deb/etc/mwrp" "$work/deb/usr/lib/$(cc -print-multiarch)"

# With -trimpath, the libraries that dist.sh compiled are not compiled again.
# shellcheck disable=SC2046 # one word for each program
GOPROXY=file://$work/proxy,file://$cache GOSUMDB=off GOPRIVATE='' GONOPROXY='' GOFLAGS=-modcacherw GOMODCACHE=$work/modules GOBIN=$work/installed CGO_ENABLED=0 \
	go install -trimpath $(sed "s|^\.\(.*\)|$module\1@v$version|" "$root/packaging/programs") 2>install.log || fail "$(cat install.log)"
check_programs "$work/installed" "$work/modules/$module@v$version/examples"
