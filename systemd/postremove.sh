#!/bin/sh
# systemd is told that the unit has gone. A purge also forgets whether it was
# enabled. The state and the hits stay, since they may hold undelivered events.
set -e
if [ "$1" = purge ]; then
	rm -f /var/lib/logkarp-unit-state
fi
if [ "$1" = remove ] || [ "$1" = 0 ]; then
	if [ -d /run/systemd/system ]; then
		systemctl daemon-reload || true
	fi
fi
