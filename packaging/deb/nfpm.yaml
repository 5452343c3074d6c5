# build.sh runs nfpm in the tree that dist.sh has staged.
name: mwrp
arch: ${ARCH}
version: ${VERSION}
release: ${RELEASE}
section: misc
maintainer: The mwrp project
homepage: https://github.com/mwrp/mwrp
license: Apache-2.0
description: |-
  Market Wide Risk Protection for matching engines
  Counts each member's orders and executed contracts through shared memory,
  and blocks those that exceed their limits, as ISE Rule 714(d) describes.
  It includes the clients for engines in C, C++ and Java.
depends:
  - systemd | systemd-standalone-sysusers
# Only libmwrp.so needs libc. The programs are static, so a host whose libc is older must still be able to install them.
recommends:
  - libc6 (>= ${GLIBC})
contents:
  - { src: bin, dst: /usr/bin, type: tree }
  - { src: include, dst: /usr/include, type: tree }
  - { src: share, dst: /usr/share, type: tree }
  - { src: lib, dst: /usr/lib, type: tree }
  - { dst: /etc/mwrp, type: dir, file_info: { mode: 0750 } }
  - { src: etc/mwrp/*, dst: /etc/mwrp/, type: config }
deb:
  triggers:
    activate_noawait: [ldconfig]
scripts:
  postinstall: ../postinst
  preremove: ../prerm
  postremove: ../postrm
