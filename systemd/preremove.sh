#!/bin/sh
# Removal, but not an upgrade, stops the service. The state stays.
set -e
command -v systemctl >/dev/null || exit 0
if [ "$1" = remove ] || [ "$1" = 0 ]; then
	[ ! -d /run/systemd/system ] || systemctl stop logkarp.service
	systemctl disable logkarp.service
fi
