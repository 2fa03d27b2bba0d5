#!/bin/sh
# An install enables and starts the service, unless the operator had disabled it
# before a removal. An upgrade restarts it if it is running. A masked unit is
# left alone. No trouble with the service fails the package.
# dpkg passes "configure" and the last configured version, and rpm a count.
set -e
note=/var/lib/logkarp-unit-state

enable=no
if [ "$1" = 1 ]; then
	enable=yes
elif [ "$1" = configure ] && [ -z "${2:-}" ]; then
	enable=yes
elif grep -qsx enabled $note; then
	enable=yes
fi
rm -f $note

command -v systemctl > /dev/null || exit 0
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
fi
case $(systemctl is-enabled logkarp.service 2> /dev/null) in
masked*)
	echo "logkarp is masked, and is left so. To run it: systemctl unmask logkarp && systemctl enable --now logkarp" >&2
	exit 0
	;;
esac

action=try-restart
if [ $enable = yes ]; then
	systemctl enable logkarp.service || echo "logkarp could not be enabled, so it will not start at boot" >&2
	action=start
fi
if [ -d /run/systemd/system ]; then
	systemctl $action logkarp.service || echo "logkarp did not start: see journalctl -u logkarp" >&2
fi
