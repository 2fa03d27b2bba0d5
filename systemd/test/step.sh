# shellcheck shell=bash
# The scripts in the virtual machine are made of these two kinds of check.

# step WHAT COMMAND… waits until the command succeeds.
step() {
	for _ in $(seq 120); do
		if "${@:2}" > /tmp/step 2>&1; then
			echo "ok: $1"
			return
		fi
		sleep 0.5
	done
	fail "$1"
}

# must WHAT COMMAND… gives the command one try.
must() {
	"${@:2}" > /tmp/step 2>&1 || fail "$1"
	echo "ok: $1"
}

fail() {
	echo "FAILED: $1"
	cat /tmp/step
	journalctl --no-pager -n 40 -u logkarp
	exit 1
}
