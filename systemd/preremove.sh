#!/bin/sh
# A removal, but not an upgrade, stops and disables the service. The state stays.
# dpkg passes "remove", and rpm the number of versions that remain.
set -e
note=/var/lib/logkarp-unit-state
link=/etc/systemd/system/multi-user.target.wants/logkarp.service

[ "$1" = remove ] || [ "$1" = 0 ] || exit 0
command -v systemctl > /dev/null || exit 0
state=$(systemctl is-enabled logkarp.service 2> /dev/null || true)

# dpkg keeps a removed package's settings for its next install. This is one.
if [ "$1" = remove ]; then
	if [ "$state" = enabled ] || [ -L $link ]; then
		echo enabled > $note
	else
		echo disabled > $note
	fi
fi

if [ -d /run/systemd/system ]; then
	systemctl stop logkarp.service || echo "logkarp could not be stopped" >&2
fi
case $state in
masked*)
	# systemctl does not disable a masked unit, and the mask is the operator's.
	rm -f $link
	;;
*)
	systemctl disable logkarp.service || echo "logkarp could not be disabled" >&2
	;;
esac
