#!/bin/sh
# Builds mwrp.jar in a directory. The same sources, JDK and SOURCE_DATE_EPOCH give the same bytes.
# Usage: [JAVA_HOME=...] [SOURCE_DATE_EPOCH=...] engine/java/build.sh DIR
set -eu
fail() {
	echo "engine/java/build.sh: $*" >&2
	exit 1
}
[ $# -eq 1 ] || fail "expected one argument: the directory for mwrp.jar"
source=$(dirname "$0")/src
bin=${JAVA_HOME:+$JAVA_HOME/bin/}
advice="the Java client needs JDK 22 or later: set JAVA_HOME to one"

# The tools run for a second or two, which is too short for the optimizing compiler to pay.
tool() {
	name=$1
	shift
	"$bin$name" -J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC "$@"
}

command -v "${bin}javac" >/dev/null || fail "there is no ${bin}javac, and $advice"
version=$(tool javac -version 2>&1 | sed -n 's/^javac //p')
[ "${version%%[!0-9]*}" -ge 22 ] 2>/dev/null || fail "${bin}javac is version ${version:-unknown}, and $advice"

# A jar cannot hold a time before 1980. GNU's date reads seconds with -d, and BSD's with -r.
earliest=315532802
seconds=${SOURCE_DATE_EPOCH:-$earliest}
[ "$seconds" -ge $earliest ] || seconds=$earliest
stamp=$(date -u -d "@$seconds" +%Y-%m-%dT%H:%M:%SZ 2>/dev/null || date -u -r "$seconds" +%Y-%m-%dT%H:%M:%SZ)

classes=$(mktemp -d)
trap 'rm -rf "$classes"' EXIT
tool javac --release 22 -encoding UTF-8 -g -Xlint:all -Xdoclint:all/protected -Werror -d "$classes" "$source/module-info.java" "$source"/mwrp/*.java
mkdir -p "$1"
jar=$(cd "$1" && pwd)/mwrp.jar
cd "$classes"
export LC_ALL=C # for the order of the entries
tool jar --create --file "$jar" --date "$stamp" module-info.class mwrp/*.class
