#!/bin/sh
# Builds a static tarball and a .deb for each architecture.
# Usage: [VERSION=1.2.3] [ARCHES="amd64 arm64"] packaging/dist.sh [DIR]
set -eu
umask 022
out=$(mkdir -p "${1:-dist}" && cd "${1:-dist}" && pwd)
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

: "${VERSION:=$(git describe --tags --match 'v[0-9]*' 2>/dev/null || echo 0.0.0-dev)}"
: "${SOURCE_DATE_EPOCH:=$(git log -1 --format=%ct 2>/dev/null || date +%s)}"
VERSION=${VERSION#v}
export VERSION SOURCE_DATE_EPOCH CGO_ENABLED=0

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

put include engine/c/mwrp.h
put etc/mwrp packaging/etc/*
put lib/systemd/system packaging/systemd/*.service
put share/doc/mwrp LICENSE docs examples packaging/prometheus
cp packaging/deb/postinst packaging/deb/prerm "$work"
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

cd "$root"
go build -C packaging/tools -buildvcs=false -o "$work/nfpm" github.com/goreleaser/nfpm/v2/cmd/nfpm
for ARCH in ${ARCHES:-amd64 arm64}; do
	export ARCH
	tree=mwrp-$VERSION-linux-$ARCH
	cp -R "$work/common" "$work/$tree"
	build linux "$ARCH" "$work/$tree/bin"
	tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" -czf "$out/$tree.tar.gz" "$tree"
	(cd "$work/$tree" && ../nfpm package --config "$root/packaging/deb/nfpm.yaml" --target "$out/mwrp_${VERSION}_$ARCH.deb" >&2)
done
cd "$out"
sha256sum "mwrp-$VERSION"-linux-*.tar.gz "mwrp_$VERSION"_*.deb | tee SHA256SUMS
