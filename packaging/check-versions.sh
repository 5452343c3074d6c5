#!/bin/sh
# Checks the order that dpkg gives to the packages' versions, by making an empty package of each.
# Needs dpkg, git and Go.
set -eu
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

fail() {
	echo "check-versions.sh: $*" >&2
	exit 1
}

go build -C packaging/tools -buildvcs=false -o "$work/" github.com/goreleaser/nfpm/v2/cmd/nfpm
git show 32190ec:packaging/deb/nfpm.yaml >"$work/first.yaml"
mkdir -p "$work/tree/etc/mwrp" "$work/tree/bin" "$work/tree/include" "$work/tree/share" "$work/tree/lib"
cd "$work/tree"
touch etc/mwrp/options
export ARCH=amd64 GLIBC=2.17

# These print the version in the package that today's build makes for a VERSION, and in the first release's.
today() { VERSION=$1 "$root/packaging/deb/build.sh" ../nfpm ../a.deb >/dev/null && dpkg-deb --field ../a.deb Version; }
first() { VERSION=$1 ../nfpm package --config ../first.yaml --target ../a.deb >/dev/null && dpkg-deb --field ../a.deb Version; }

# commit DATE prints the version of a new commit in a scratch repository.
scratch() { git -c user.name=check -c user.email=check@example.com -c commit.gpgsign=false -c tag.gpgsign=false "$@"; }
commit() { GIT_COMMITTER_DATE=$1T12:00:00Z scratch commit -q --allow-empty -m check && "$root/packaging/version.sh"; }
scratch init -q
untagged="$(commit 2016-07-25) $(commit 2016-10-01)"
scratch tag v2.0.0
described="$("$root/packaging/version.sh") $(commit 2016-10-02)"

earlier=
for version in 0.0.0-dev $untagged 1.2-rc1 1.2 1.2-4-gabc 1.2.3-rc1 1.2.3-rc1-4-gabc 1.2.3-rc1-10-g0ab 1.2.3-rc2 \
	1.2.3 1.2.3-4-gfff 1.2.3-5-g000 1.2.3-10-gabc 1.2.3-11-gabc-dirty 1.2.4-rc1 1.2.4 $described; do
	new=$(today "$version")
	old=$(first "$version")
	dpkg --compare-versions "$new" ge "$old" || fail "$version is $new, which is before the first release's $old"
	for other in $earlier; do
		dpkg --compare-versions "$new" gt "$other" || fail "$version is $new, which is not after $other"
	done
	earlier="$earlier $new $old"
done
echo "ok versions"
