#!/bin/bash
# Usage: guest.sh STAGE
# Is what the virtual machine of boot.sh runs, once for each boot.
set -e
if [ "$1" = install ]; then
	/test/service.sh
	/test/lifecycle.sh
	/test/power.sh prepare
else
	/test/power.sh "$1"
fi
sync
echo "all passed"
