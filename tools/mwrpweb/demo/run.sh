#!/bin/sh
# Runs mwrpd, simengine and mwrpweb on made-up members until it is interrupted.
# Usage: run.sh BIN_DIR [ADDRESS]
set -eu
bin=$1 listen=${2:-127.0.0.1:7140} here=$(dirname "$0") pids=
dir=$(mktemp -d /dev/shm/mwrp-console-XXXXXX 2>/dev/null || mktemp -d /tmp/mwrp-console-XXXXXX)
export MWRP_RUN_DIR="$dir/run" MWRP_ACCOUNTS="$dir/accounts.json"

clean() {
	for pid in $pids; do
		kill "$pid" 2>/dev/null && wait "$pid" || true
	done
	rm -rf "$dir"
}
trap clean EXIT
trap 'exit 0' INT TERM HUP

account() { "$bin/mwrpweb" account add "$@" 2>/dev/null; }
operator=$(account operations --role operator)
member=$(account alder-risk --role member --member "Alder Trading")

"$bin/mwrpd" --run-dir "$MWRP_RUN_DIR" --state-dir "$dir/state" \
	--config "$here/exchange.toml" --units "$here/units.csv" --limits "$here/limits.csv" 2>"$dir/log" &
pids=$!
until "$bin/mwrpctl" status >/dev/null 2>&1; do
	kill -0 "$pids" 2>/dev/null || { cat "$dir/log" >&2; exit 1; }
	sleep 0.1
done
# A long --max-wait, because here the daemon has no core of its own.
"$bin/simengine" run --engine sim --run-dir "$MWRP_RUN_DIR" --units "$here/units.csv" --max-wait 1s \
	--runaway ALDER-1,BIRCH,MM-ROWAN,DOGWOOD --runaway-at 5s --runaway-every 20s --runaway-rate 10000 >/dev/null &
pids="$! $pids"
"$bin/mwrpweb" --listen "$listen" &
pids="$! $pids"

cat <<TEXT
Open http://$listen and sign in with a token:
  operator  $operator
  member    $member
A member runs away every 20 seconds. Ctrl-C ends it all.
TEXT
wait $!
