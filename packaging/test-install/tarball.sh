# shellcheck shell=sh source-path=SCRIPTDIR source=steps.sh
# The tarball, by the commands in its own copy of the manual: on a new host, and then over the first release's modes.
. /test/steps.sh

tar -xzf today/*.tar.gz
sed -n '/^tar -xzf/,/^```/s/sudo //gp' mwrp-*/share/doc/mwrp/docs/system/README.md >commands
install_tarball() { says '^done$' sh -ec 'cd mwrp-*/ && . ../commands && echo done'; }

install_tarball
add_people
configure
chown mwrp /etc/mwrp/relay.creds && chmod 600 /etc/mwrp/relay.creds
start
add_account
main_job first-enable
secrets_are_kept

chown -R root:root /etc/mwrp && chmod -R u=rwX,go=rX /etc/mwrp
sha256sum /etc/mwrp/* >sums
install_tarball
says OK sha256sum -c sums
restart
secrets_are_kept
passed
