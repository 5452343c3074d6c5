# shellcheck shell=sh source-path=SCRIPTDIR source=steps.sh
# An upgrade leaves alone what an administrator has chosen, and says what is still open.
. /test/steps.sh

# again puts the first release back, as on a new host.
again() {
	systemctl reset-failed
	says . apt-get purge -y mwrp
	rm -rf /etc/mwrp /run/mwrp /var/lib/mwrp /etc/systemd/system/mwrp*
	install_deb first
}

install_deb first
add_people
dpkg-statoverride --update --add root root 755 /etc/mwrp
dpkg-statoverride --update --add root root 644 /etc/mwrp/limits.csv
chown operator /etc/mwrp/units.csv
echo '# edited' >>/etc/mwrp/exchange.toml # dpkg drops the access list of a file that it replaces
setfacl -m u:engine:r /etc/mwrp/exchange.toml
install -g mwrp-operators -m 640 /dev/null /etc/mwrp/relay.creds
echo "MWRPRELAY_OPTIONS=\"--url nats://relay:$password@127.0.0.1:4222 --creds /etc/mwrp/relay.creds\"" >>/etc/mwrp/options
install -m 644 /dev/null /etc/mwrp/webhooks.toml
install -m 644 /dev/null /etc/mwrp/console.key
echo 'MWRPWEB_OPTIONS=--webhooks /etc/mwrp/webhooks.toml --tls-key=/etc/mwrp/console.key' >>/etc/mwrp/options
install_deb today
has root:root:755 /etc/mwrp
has root:root:644 /etc/mwrp/limits.csv /etc/mwrp/exchange.toml
has operator:root:644 /etc/mwrp/units.csv
has root:mwrp-operators:640 /etc/mwrp/relay.creds
has root:root:600 /etc/mwrp/options
for file in limits.csv webhooks.toml console.key; do says "every user can read /etc/mwrp/$file" cat installed; done
for warning in "console's user can read /etc/mwrp/relay.creds" 'move the value of --url'; do
	says "$warning" cat installed
done
if grep "$password" installed; then fail "the upgrade printed the password"; fi
chgrp mwrp-web /etc/mwrp/webhooks.toml /etc/mwrp/console.key
chmod 640 /etc/mwrp/webhooks.toml /etc/mwrp/console.key
says limits.csv /usr/share/mwrp/restrict-config
if grep -E 'secret of the console|could not check' said; then fail "following the advice did not end the warning"; fi
dpkg-statoverride --remove /etc/mwrp
dpkg-statoverride --remove /etc/mwrp/limits.csv
ok "overrides, owners and access lists stay, with a warning for what is open"

# unchecked requires a warning for each file that the script would have asked about.
unchecked() {
	for file in limits.csv options relay.creds webhooks.toml console.key; do
		says "could not check whether .* can read /etc/mwrp/$file" /usr/share/mwrp/restrict-config
	done
}
mv /usr/bin/setpriv setpriv
unchecked
ln -s false /usr/bin/setpriv
unchecked
mv setpriv /usr/bin/setpriv
ok "a setpriv that is missing or fails is not taken for a closed file"

again
useradd risk
mkdir /etc/systemd/system/mwrpd.service.d
printf '[Service]\nUser=risk\nGroup=risk\n' >/etc/systemd/system/mwrpd.service.d/user.conf
sed -i 's/^operator_group = .*/operator_group = "risk"/' /etc/mwrp/exchange.toml
systemctl daemon-reload
systemctl start mwrpd || fail "the first release's daemon does not start as another user"
install_deb today
says 'a service runs as risk' cat installed
systemctl restart mwrpd || fail "the upgrade locked the daemon out"
usermod -aG mwrp-operators risk
says 'can now read' /usr/share/mwrp/restrict-config
systemctl restart mwrpd || fail "following the advice locked the daemon out"
denied visitor cat /etc/mwrp/limits.csv
ok "a daemon that runs as another user is not locked out"

again
echo "NATS_URL=nats://relay:$password@127.0.0.1:4222" >>/etc/mwrp/options
install_deb today --force-confnew
denied mwrp-web cat /etc/mwrp/options.dpkg-old
chmod 751 /etc/mwrp
chmod 644 /etc/mwrp/units.csv
says 'Setting up mwrp' dpkg -i today/*.deb
has root:mwrp-operators:751 /etc/mwrp
has root:mwrp-operators:644 /etc/mwrp/units.csv
ok "dpkg's copy of the old options is closed, and a mode that is chosen later survives the next upgrade"
passed
