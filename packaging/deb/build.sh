#!/bin/sh
# Makes a .deb of the tree in the working directory.
# Usage: VERSION=... ARCH=... GLIBC=... packaging/deb/build.sh NFPM FILE
set -eu
here=$(cd "$(dirname "$0")" && pwd)

# nfpm takes all that follows a hyphen for a pre-release, which dpkg puts before the release. That is right
# for 1.2.3-rc1 and 1.2.3-rc1-4-gabc. But 1.2.3-4-gabc is four commits after 1.2.3, so its suffix goes in as
# a revision. No version sorts lower than it did in the first release, whose packages can all be upgraded.
RELEASE=
if echo "$VERSION" | grep -Eqx '[0-9.]+-[0-9]+-g[0-9a-f]+(-dirty)?'; then
	RELEASE=${VERSION#*-} VERSION=${VERSION%%-*}
fi
export VERSION RELEASE

# nfpm looks for the scripts from the working directory, and expands no variable in their paths.
cp "$here/postinst" "$here/prerm" "$here/postrm" ..
"$1" package --config "$here/nfpm.yaml" --target "$2"
