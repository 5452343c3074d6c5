# shellcheck shell=sh source-path=SCRIPTDIR source=steps.sh
# From the first release to today's, with edited files, a block, and an engine that trades throughout.
. /test/steps.sh

install_deb first
add_people
configure
start
add_account
run_away
says BD1 as visitor -- cat /etc/mwrp/limits.csv
sha256sum /etc/mwrp/* >sums
daemon=$(pid_of mwrpd)
systemd-run --quiet --unit trader --uid engine -p StandardOutput=file:/test/trader simengine run --json --engine trader
soon '"event":"started"' cat trader
trader=$(pid_of trader)
ok "the first release runs, and has blocked a unit"

install_deb today
says 'only root and the group mwrp-operators' cat installed
says OK sha256sum -c sums
[ "$(pid_of mwrpd)" = "$daemon" ] || fail "the upgrade restarted the daemon"
restart
says '"from":"memory"' sh -c 'mwrpctl audit --kind start --json | tail -n 1 | grep v1.0.0-4-gabc'
blocked
enable_unit after-upgrade
soon '"event":"accepting".*"unit":"BD1"' cat trader
[ "$(pid_of trader)" = "$trader" ] || fail "the first release's engine did not trade through the upgrade"
systemctl stop trader
ok "the upgrade keeps the edited files, the block, the account and the running engine"

secrets_are_kept
main_job second-enable
passed
