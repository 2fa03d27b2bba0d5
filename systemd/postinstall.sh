#!/bin/sh
# A first install enables and starts the service. An upgrade restarts it if it
# is running. dpkg passes "configure" and the old version, and rpm a count.
set -e
command -v systemctl >/dev/null || exit 0
action=try-restart
if [ "$1" = 1 ] || { [ "$1" = configure ] && [ -z "${2:-}" ]; }; then
	systemctl enable logkarp.service
	action=start
fi
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload
	systemctl "$action" logkarp.service || echo "logkarp did not start: see journalctl -u logkarp" >&2
fi
