# shellcheck shell=sh source-path=SCRIPTDIR source=steps.sh
# Today's package on a new host: install, work, remove, reinstall, purge, and install again.
. /test/steps.sh

install_deb today
if grep '^mwrp: ' installed; then fail "a fresh install has something to warn of"; fi
if systemctl is-active --quiet mwrpd; then fail "the install started the daemon"; fi
[ -z "$(dpkg --verify mwrp)" ] || fail "dpkg finds changed files: $(dpkg --verify mwrp)"
says libmwrp.so.1 ldconfig -p
systemctl start mwrpd || fail "the daemon does not start on the packaged files"
says . mwrpctl status
systemctl stop mwrpd
ok "it installs, and the daemon starts on the packaged files"

add_people
configure
chown mwrp /etc/mwrp/relay.creds && chmod 600 /etc/mwrp/relay.creds
printf 'version = 1\n[[webhook]]\nmember = "Alder"\nurl = "http://127.0.0.1:7141/"\nsecret = "whsec_%s"\n' "$(head -c 32 /dev/urandom | base64)" >webhooks.toml
install -g mwrp-web -m 640 webhooks.toml /etc/mwrp
echo 'MWRPWEB_OPTIONS=--webhooks /etc/mwrp/webhooks.toml' >>/etc/mwrp/options
start
says webhooks.toml cat "/proc/$(pid_of mwrpweb)/cmdline"
denied operator cat /etc/mwrp/webhooks.toml
add_account
main_job first-enable
secrets_are_kept

# The host is not tuned, so doctor exits with 1.
doctor() { as mwrp -- mwrpctl doctor || true; }
says '^FIX +clock-wait +no service' doctor
systemctl enable --quiet systemd-time-wait-sync
says '^FIX +clock-wait +systemd-time-wait-sync.service .*never' doctor
mkdir /etc/systemd/system/systemd-time-wait-sync.service.d
printf '[Service]\nTimeoutStartSec=0s\n' >/etc/systemd/system/systemd-time-wait-sync.service.d/limit.conf
says '^FIX +clock-wait +systemd-time-wait-sync.service .*never' doctor
printf '[Service]\nTimeoutStartSec=3min\n' >/etc/systemd/system/systemd-time-wait-sync.service.d/limit.conf
says '^ok +clock-wait' doctor
systemctl disable --quiet systemd-time-wait-sync
systemctl add-wants --quiet rescue.target systemd-time-wait-sync
says '^FIX +clock-wait +no service' doctor
ok "doctor follows the wait for the clock"

run_away
says 'Removing mwrp' apt-get remove -y mwrp
for service in $services; do says '^not-found inactive $' sh -c "systemctl show -p LoadState -p ActiveState --value $service | tr '\n' ' '"; done
[ ! -e /usr/bin/mwrpd ] || fail "the programs were not removed"
says BD1 cat /etc/mwrp/limits.csv
install_deb today
start
blocked
secrets_are_kept
ok "a removal stops the services, and a reinstall has the settings and the block"

rm /etc/mwrp/relay.creds /etc/mwrp/webhooks.toml
says '/var/lib/mwrp holds your records' apt-get purge -y mwrp
for path in /etc/mwrp /usr/share/mwrp /usr/share/doc/mwrp /etc/systemd/system/*/mwrp*; do
	if [ -e "$path" ] || [ -L "$path" ]; then fail "the purge left $path"; fi
done
rm -r /run/mwrp # as a reboot does
install_deb today
configure
/usr/share/mwrp/restrict-config
start
blocked
says first-enable console audit
secrets_are_kept
ok "a purge removes the settings, and keeps the audit log, the block and the accounts"
passed
