#!/bin/sh
# Builds a tarball and a .deb for each architecture: the static programs with the licences of
# what they link, and the clients for C and Java.
# Needs a C compiler for each architecture, and JDK 22 or later.
# Usage: [VERSION=1.2.3] [ARCHES="amd64 arm64"] [CC_amd64=...] [CC_arm64=...] [JAVA_HOME=...] packaging/dist.sh [DIR]
#
#   VERSION             names the release; by default what version.sh prints. dpkg's order is
#                       1.2.3-rc1, 1.2.3-rc1-4-gabc, 1.2.3, 1.2.3-4-gabc, 1.2.4
#   ARCHES              the architectures to build; by default both
#   CC_amd64, CC_arm64  the C compilers; by default x86_64-linux-gnu-gcc and aarch64-linux-gnu-gcc,
#                       or cc where that one is missing and cc builds for the architecture
#   JAVA_HOME           the JDK; by default the one on PATH
#   SOURCE_DATE_EPOCH   the files' time; by default the commit's, so that the same commit and tools give the same bytes
#
# It fails if the licence of anything linked is missing. Some distributions take Go's own out of GOROOT:
# build with a toolchain from go.dev there.
set -eu
umask 022
out=$(mkdir -p "${1:-dist}" && cd "${1:-dist}" && pwd)
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

: "${VERSION:=$(packaging/version.sh)}"
: "${SOURCE_DATE_EPOCH:=$(git log -1 --format=%ct 2>/dev/null || date +%s)}"
: "${ARCHES:=amd64 arm64}"
VERSION=${VERSION#v}
export VERSION SOURCE_DATE_EPOCH CGO_ENABLED=0

fail() {
	echo "dist.sh: $*" >&2
	exit 1
}

# target ARCH sets triplet, which is Debian's name for the architecture's directories, and cc.
target() {
	case $1 in
	amd64) triplet=x86_64-linux-gnu cc=${CC_amd64:-} ;;
	arm64) triplet=aarch64-linux-gnu cc=${CC_arm64:-} ;;
	*) fail "ARCHES has $1: expected amd64 or arm64" ;;
	esac
	if [ -z "$cc" ]; then
		cc=$triplet-gcc
		if ! command -v "$cc" >/dev/null && builds_for cc; then cc=cc; fi
	fi
}

# builds_for CC succeeds if that compiler makes code for the target.
builds_for() {
	case $($1 -dumpmachine 2>/dev/null) in
	"${triplet%%-*}"-*linux*) ;;
	*) return 1 ;;
	esac
}

# check_compiler ARCH links a program, because a cross compiler can be installed without its C library.
check_compiler() {
	target "$1"
	if ! builds_for "$cc" || ! printf '#include <stdio.h>\nint main(void) { return 0; }\n' | $cc -xc -o "$work/probe" -; then
		fail "$cc cannot build libmwrp.so for $1. On Debian, install gcc and libc6-dev for this host's architecture," \
			"or gcc-$(echo "$triplet" | tr _ -) and libc6-dev-$1-cross for another. Or name a compiler in CC_$1, or leave $1 out of ARCHES"
	fi
}

# build OS ARCH DIR
build() {
	# shellcheck disable=SC2046 # one word for each program
	GOOS=$1 GOARCH=$2 go build -trimpath -buildvcs=false -o "$3/" \
		-ldflags "-s -w -X github.com/mwrp/mwrp/internal/cli.release=v$VERSION" $(cat packaging/programs)
}

# put DIR FILE... copies into the tree that all architectures share.
put() {
	dir=$work/common/$1
	shift
	mkdir -p "$dir" && cp -R "$@" "$dir"
}

# put_examples copies the examples' sources and tables, and nothing that a build or a test has left among them.
# A module of its own is left out, because it builds only inside the checkout.
put_examples() {
	find examples -type d \( -name testdata -o -exec test -e {}/go.mod -o -e {}/CMakeCache.txt \; \) -prune -o -type f -print |
		grep -E '(\.(go|cpp|java|csv|toml|fix|md)|/CMakeLists\.txt)$' | grep -v '_test\.go$' |
		while read -r file; do put "share/doc/mwrp/${file%/*}" "$file"; done
}

# put_library FROM DIR LIB_TO_PREFIX copies the library to DIR, with the files that let a build find it.
# The last argument is the way from DIR up to the directory that holds include.
put_library() {
	mkdir -p "$2/pkgconfig" "$2/cmake/mwrp"
	cp -P "$1"/libmwrp.so* "$2"
	chmod 644 "$2/libmwrp.so.1"
	for template in packaging/pkgconfig/*.in packaging/cmake/*.in; do
		case $template in
		*.pc.in) into=$2/pkgconfig ;;
		*) into=$2/cmake/mwrp ;;
		esac
		sed -e "s|@VERSION@|$VERSION|" -e "s|@LIB_TO_PREFIX@|$3|" "$template" >"$into/$(basename "$template" .in)"
	done
}

# Whatever may be missing is found out first. The jar's script says what it needs.
for ARCH in $ARCHES; do check_compiler "$ARCH"; done
command -v readelf >/dev/null || fail "there is no readelf: install binutils"
engine/java/build.sh "$work/java"
go build -C packaging/tools -buildvcs=false -o "$work/" github.com/goreleaser/nfpm/v2/cmd/nfpm ./notices
for ARCH in $ARCHES; do
	# shellcheck disable=SC2046 # one word for each program
	GOOS=linux GOARCH=$ARCH "$work/notices" "$work/notices-$ARCH" $(cat packaging/programs)
done

put include engine/c/mwrp.h
put etc/mwrp packaging/etc/*
put lib/systemd/system packaging/systemd/*.service
put share/mwrp packaging/restrict-config
put share/java "$work/java/mwrp.jar"
put share/doc/mwrp LICENSE docs packaging/prometheus
put_examples
cd "$work/common"
mkdir -p lib/sysusers.d share/bash-completion/completions share/zsh/vendor-completions share/fish/vendor_completions.d
cp "$root/packaging/systemd/sysusers.conf" lib/sysusers.d/mwrp.conf
(cd "$root" && build "$(go env GOHOSTOS)" "$(go env GOHOSTARCH)" "$work/host")
for program in "$work"/host/*; do
	name=${program##*/}
	"$program" man share/man/man1
	"$program" completion bash >"share/bash-completion/completions/$name"
	"$program" completion zsh >"share/zsh/vendor-completions/_$name"
	"$program" completion fish >"share/fish/vendor_completions.d/$name.fish"
done
gzip -9n share/man/man1/*
chmod -R u+w,go-w,a+rX .
# These are closed from the start. Once the group exists, restrict-config gives it what it needs.
chmod -R o-rwx etc/mwrp
chmod 600 etc/mwrp/options

cd "$root"
for ARCH in $ARCHES; do
	target "$ARCH"
	CC=$cc engine/c/build.sh "$work/lib-$ARCH"
	GLIBC=$(readelf --version-info "$work/lib-$ARCH/libmwrp.so.1" | sed -n 's/.*Name: GLIBC_\([0-9][0-9.]*\).*/\1/p' | sort -V | tail -n 1)
	[ -n "$GLIBC" ] || fail "$cc does not link glibc, which the packages are for"
	export ARCH GLIBC

	# The two differ only in where the library is.
	tree=mwrp-$VERSION-linux-$ARCH
	cp -R "$work/common" "$work/$tree"
	build linux "$ARCH" "$work/$tree/bin"
	cp -R "$work/notices-$ARCH"/* "$work/$tree/share/doc/mwrp"
	cp -R "$work/$tree" "$work/deb-$ARCH"
	put_library "$work/lib-$ARCH" "$work/$tree/lib" ..
	put_library "$work/lib-$ARCH" "$work/deb-$ARCH/lib/$triplet" ../..
	tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" -czf "$out/$tree.tar.gz" "$tree"
	(cd "$work/deb-$ARCH" && "$root/packaging/deb/build.sh" "$work/nfpm" "$out/mwrp_${VERSION}_$ARCH.deb" >&2)
done
cd "$out"
sha256sum "mwrp-$VERSION"-linux-*.tar.gz "mwrp_$VERSION"_*.deb | tee SHA256SUMS
