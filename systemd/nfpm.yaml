# Read by package.sh, which lays the files out under $ROOT.
name: logkarp
version: ${VERSION}
arch: ${ARCH}
platform: linux
section: admin
priority: optional
maintainer: The logkarp project
description: |
  log filter daemon for up to millions of patterns
  It follows files, the journal and syslog, and sends each hit to a file, a
  webhook, a chat or a pager.
recommends: [logrotate]
contents:
  - { src: "${ROOT}/usr/bin/logkarp", dst: /usr/bin/logkarp, expand: true }
  - { src: "${ROOT}/usr/share/doc/logkarp", dst: /usr/share/doc/logkarp, type: tree, expand: true }
  - { src: "${ROOT}/usr/share/man/", dst: /usr/share/man/man1/, expand: true }
  - { src: "${ROOT}/usr/share/bash-completion/", dst: /usr/share/bash-completion/completions/, expand: true }
  - { src: "${ROOT}/usr/share/fish/", dst: /usr/share/fish/vendor_completions.d/, expand: true }
  - { src: "${ROOT}/usr/share/zsh/", dst: /usr/share/zsh/vendor-completions/, expand: true, packager: deb }
  - { src: "${ROOT}/usr/share/zsh/", dst: /usr/share/zsh/site-functions/, expand: true, packager: rpm }
  - { src: "${ROOT}/usr/lib/systemd/", dst: /lib/systemd/system/, expand: true, packager: deb }
  - { src: "${ROOT}/usr/lib/systemd/", dst: /usr/lib/systemd/system/, expand: true, packager: rpm }
  # An upgrade keeps these if they have been edited.
  - { src: "${ROOT}/etc/logkarp/logkarp.toml", dst: /etc/logkarp/logkarp.toml, type: "config|noreplace", expand: true }
  - { src: "${ROOT}/etc/logkarp/rules/", dst: /etc/logkarp/rules/, type: "config|noreplace", expand: true }
  - { src: "${ROOT}/etc/logrotate.d/logkarp", dst: /etc/logrotate.d/logkarp, type: "config|noreplace", expand: true }
  - { dst: /etc/logkarp, type: dir }
  - { dst: /etc/logkarp/conf.d, type: dir }
scripts:
  postinstall: systemd/postinstall.sh
  preremove: systemd/preremove.sh
  postremove: systemd/postremove.sh
overrides:
  deb:
    scripts:
      preinstall: systemd/preinstall.sh
