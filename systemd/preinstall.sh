#!/bin/sh
# Only the .deb has this script. dpkg tells it, and no later script, whether this
# is an install or an upgrade, so it leaves a note for postinstall.sh. A note
# that is there already is from a removal, and has the operator's own choice.
set -e
note=/var/lib/logkarp-unit-state
if [ "$1" = install ] && [ ! -e $note ]; then
	echo enabled > $note
fi
