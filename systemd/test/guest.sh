#!/bin/bash
# Usage: guest.sh STAGE
# Is what the virtual machine of boot.sh runs, once for each boot.
set -e
case $1 in
install)
	/test/service.sh
	/test/ban.sh
	/test/lifecycle.sh
	/test/power.sh prepare
	;;
service | ban | lifecycle) "/test/$1.sh" ;;
*) /test/power.sh "$1" ;;
esac
sync
echo "all passed"
