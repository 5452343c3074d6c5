# shellcheck shell=sh
# The steps that the stories share. They run as root in the throwaway system, and follow docs/system/README.md.
set -eu
[ "$(systemd-detect-virt --container)" = systemd-nspawn ] && cd /test || exit 1
export DEBIAN_FRONTEND=noninteractive
password=not-for-the-console
services="mwrpd mwrpweb mwrprelay"

fail() {
	echo "FAIL: $*"
	journalctl --no-pager -n 30 -u 'mwrp*'
	exit 1
}

ok() { echo "ok   $*"; }
passed() { touch /test/passed; }
as() { runuser -u "$@"; }

# says PATTERN COMMAND... requires that the command succeeds and prints a match. It leaves the output in the file said.
says() {
	pattern=$1
	shift
	"$@" >said 2>&1 || fail "$* failed: $(cat said)"
	grep -Eq -- "$pattern" said || fail "$* does not say $pattern: $(cat said)"
}

# soon PATTERN COMMAND... is the same, for what may take a moment to become true.
soon() {
	for _ in $(seq 100); do
		if (says "$@") >/dev/null; then return; fi
		sleep 0.2
	done
	says "$@"
}

# denied USER COMMAND... requires that the command fails for want of permission, and not for another reason.
denied() {
	user=$1
	shift
	if as "$user" -- "$@" >said 2>&1 || ! grep -Eqi 'permission denied|this user may not' said; then fail "$user is not denied $*: $(cat said)"; fi
}

# has OWNER:GROUP:MODE PATH...
has() {
	want=$1
	shift
	for path; do says "^$want\$" stat -c %U:%G:%a "$path"; done
}

# install_deb first|today [OPTION] keeps edited files unless the option says otherwise. It leaves the output in the file installed.
install_deb() {
	says 'Setting up mwrp' apt-get install -y -o "Dpkg::Options::=${2:---force-confold}" "/test/$1"/*.deb
	cp said installed
}

add_people() {
	useradd -G mwrp-engines engine
	useradd -g users -G mwrp-operators operator
	useradd visitor
}

# The relay holds its own broker, which ignores the password.
configure() {
	sed -i 's/^count_orders_from = .*/count_orders_from = "00:00"/' /etc/mwrp/exchange.toml
	printf 'BD1,Alder,ISE,\nBD2,Birch,ISE,\n' >>/etc/mwrp/units.csv
	echo 'BD1,orders-simple,500,5,delete-and-block,' >>/etc/mwrp/limits.csv
	echo 'MWRPRELAY_OPTIONS=--embed /var/lib/mwrp/broker --replicas 1 --host west' >>/etc/mwrp/options
	echo "NATS_URL=nats://relay:$password@127.0.0.1:4222" >>/etc/mwrp/options
	echo "$password" >/etc/mwrp/relay.creds
	as operator -- sh -c 'cd /etc/mwrp && mwrpctl settings check --config exchange.toml --units units.csv --limits limits.csv' >said 2>&1 ||
		fail "an operator cannot check the files: $(cat said)"
}

pid_of() { systemctl show -p MainPID --value "$1"; }

# serving requires each service to be up at its first try, as its own user.
serving() {
	soon '"connected": *true' as operator -- mwrpctl status --json
	for service in $services; do
		says '^active$' systemctl is-active "$service"
		says '^0$' systemctl show -p NRestarts --value "$service"
		says '^mwrp(-web)?$' stat -c %U "/proc/$(pid_of "$service")"
	done
}

start() {
	# shellcheck disable=SC2086 # one word for each service
	systemctl enable --quiet --now $services || fail "the services did not start"
	serving
}

restart() {
	systemctl restart mwrpd || fail "the daemon did not restart"
	systemctl try-restart mwrpweb mwrprelay || fail "the console or the relay did not restart"
	serving
}

add_account() {
	says . as mwrp-web -- mwrpweb --accounts /var/lib/mwrp-web/accounts.json account add operator --role operator
	grep -Eo '[A-Za-z0-9_-]{26,}' said | tail -n 1 >token
}

console() { curl -fsS -H "Authorization: Bearer $(cat token)" "http://127.0.0.1:7140/api/v1/$1"; }
blocked() { says 'BD1.*(deleted|blocked)' as operator -- mwrpctl status; }

run_away() {
	says '"event":"rejecting".*"unit":"BD1"' as engine -- simengine run --json --duration 2s --runaway BD1 --runaway-at 200ms
	blocked
}

# enable_unit REASON
enable_unit() {
	denied engine mwrpctl enable BD1 --reason "$1"
	says BD1 as operator -- mwrpctl enable BD1 --reason "$1"
	says 'BD1.*open' as operator -- mwrpctl status
	soon "$1" console audit
	says . as operator -- mwrpctl verify
}

secrets_are_kept() {
	has root:mwrp-operators:750 /etc/mwrp
	has root:mwrp-operators:640 /etc/mwrp/exchange.toml /etc/mwrp/units.csv /etc/mwrp/limits.csv
	has root:root:600 /etc/mwrp/options
	for user in visitor engine; do denied "$user" cat /etc/mwrp/limits.csv; done
	denied visitor mwrpctl status
	relay=$(pid_of mwrprelay)
	says "$password" as mwrp -- cat /etc/mwrp/relay.creds
	says "$password" cat "/proc/$relay/environ"
	for user in visitor engine operator mwrp-web; do
		for file in /etc/mwrp/options /etc/mwrp/relay.creds "/proc/$relay/environ"; do denied "$user" cat "$file"; done
	done
	for file in "/proc/$(pid_of mwrpweb)/environ" "/proc/$(pid_of mwrpd)/environ" "/proc/$relay/cmdline"; do
		says mwrp cat "$file"
		if grep -q "$password" said; then fail "$file has the password"; fi
	done
	ok "only those who need them can read the limits and the password"
}

main_job() {
	run_away
	enable_unit "$1"
	ok "an engine's unit is blocked, an operator enables it, and the console shows the record"
}
