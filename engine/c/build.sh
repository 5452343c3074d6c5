#!/bin/sh
# Builds libmwrp.so.1 in a directory, with the link that a linker looks for.
# Usage: [CC=cc] [CFLAGS=...] engine/c/build.sh DIR
set -eu
source=$(dirname "$0")
mkdir -p "$1"
# shellcheck disable=SC2086 # one word for each flag
${CC:-cc} -std=c11 -O2 -Wall -Wextra -Werror -fPIC -fvisibility=hidden -fno-semantic-interposition ${CFLAGS:-} -shared \
	-Wl,-soname,libmwrp.so.1 -Wl,--version-script="$source/libmwrp.map" -Wl,-z,defs,-z,relro,-z,now \
	-o "$1/libmwrp.so.1" "$source/libmwrp.c"
ln -sf libmwrp.so.1 "$1/libmwrp.so"
