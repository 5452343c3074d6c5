#!/bin/sh
# Prints the version of the checkout in the working directory, in the form of git describe.
# With no tag it has the commit's time, so that a later commit's package upgrades an earlier one's.
set -eu
if described=$(git describe --tags --match 'v[0-9]*' 2>/dev/null); then
	echo "${described#v}"
else
	TZ=UTC0 git log -1 --date=format-local:%Y%m%d%H%M%S --format=0.0.0-dev.%cd 2>/dev/null || echo 0.0.0-dev
fi
