#!/bin/sh
# Builds an unpacked package's examples against it in each way that it offers, and runs them with its daemon.
# Needs a C++ compiler, pkg-config, CMake and JDK 22 or later.
# Usage: [JAVA_HOME=...] packaging/check-clients.sh PREFIX LIBDIR VERSION
set -eu
prefix=$1 lib=$2 version=$3
examples=$prefix/share/doc/mwrp/examples
work=$(mktemp -d)
run=$(mktemp -d /dev/shm/mwrp-check-XXXXXX)
daemon=
trap '[ -z "$daemon" ] || { kill "$daemon" && wait "$daemon"; }; rm -rf "$work" "$run"' EXIT
trap 'exit 1' INT TERM
cd "$work"

fail() {
	echo "check-clients.sh: $*" >&2
	exit 1
}

# quietly COMMAND... shows the command's output only if it fails.
quietly() {
	"$@" >output 2>&1 || fail "$* failed: $(cat output)"
}

# check_run PAGE COMMAND... runs an example, which must print what that page of the manual says it does.
check_run() {
	page=$prefix/share/doc/mwrp/docs/$1
	shift
	awk '/^```$/ && inside { exit } inside; /^```text$/ { inside = 1 }' "$page" >expected
	[ -s expected ] || fail "$page shows no output"
	quietly "$@" "$run/d"
	diff expected output >&2 || fail "$* does not print what $page says"
	quietly "$prefix/bin/mwrpctl" --run-dir "$run/d" enable BD1 --reason check # which clears its count for the next
}

# check_cpp HEADER_ONLY SHARED also sees that only the second loads a library, and that it is the package's.
check_cpp() {
	if ldd "$1" | grep libmwrp; then fail "$1 is not header-only"; fi
	loaded=$(ldd "$2" | awk '$1 == "libmwrp.so.1" { print $3 }')
	[ "$(readlink -f "$loaded")" = "$(readlink -f "$lib/libmwrp.so.1")" ] || fail "$2 does not load the package's library"
	check_run engine/c.md "$1"
	check_run engine/c.md "$2"
}

# finds VERSION succeeds if CMake takes the package for that version.
finds() {
	rm -rf versioned
	mkdir versioned
	printf 'cmake_minimum_required(VERSION 3.19)\nproject(v NONE)\nfind_package(mwrp %s REQUIRED PATHS "%s" NO_DEFAULT_PATH)\n' "$1" "$lib/cmake" >versioned/CMakeLists.txt
	cmake -S versioned -B versioned/build >output 2>&1
}

# The example's limit is for a day, so the exchange is put where it is noon.
printf 'time_zone = "Etc/GMT%+d"\n' $(($(date -u +%-H) - 12)) | cat - "$examples/go/exchange.toml" >exchange.toml
"$prefix/bin/mwrpd" --run-dir "$run/d" --state-dir "$run/state" --config exchange.toml --limits "$examples/go/limits.csv" 2>daemon.log &
daemon=$!
until [ -S "$run/d/control.sock" ]; do
	kill -0 "$daemon" || { daemon= && fail "$(cat daemon.log)"; }
	sleep 0.05
done

export PKG_CONFIG_LIBDIR="$lib/pkgconfig" PKG_CONFIG_PATH=
for name in mwrp mwrp-shared; do
	pkg-config --exact-version "$version" $name || fail "pkg-config has no $name $version"
	# shellcheck disable=SC2046 # one word for each flag
	quietly c++ -std=c++17 -o $name "$examples/cpp/main.cpp" $(pkg-config --cflags --libs $name) -Wl,-rpath,"$lib"
done
check_cpp ./mwrp ./mwrp-shared

quietly cmake -S "$examples/cpp" -B build -DCMAKE_PREFIX_PATH="$prefix"
quietly cmake --build build
check_cpp build/example build/example-shared
finds "${version%%-*}" || fail "CMake refuses the package's own version: $(cat output)"
if finds $((${version%%.*} + 1)); then fail "CMake takes the package for a later version"; fi

check_run engine/java.md "${JAVA_HOME:+$JAVA_HOME/bin/}java" -XX:TieredStopAtLevel=1 -p "$prefix/share/java/mwrp.jar" --add-modules mwrp \
	--enable-native-access=mwrp -Djava.library.path="$lib" "$examples/java/Example.java"
echo "ok $lib"
