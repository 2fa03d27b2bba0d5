#!/bin/bash
# Takes the .deb and the .rpm through installs, upgrades and removals, in the
# virtual machine of boot.sh.
. /test/step.sh

deb_install() { dpkg --install /test/logkarp.deb; }
deb_upgrade() { dpkg --install /test/logkarp.deb; }
deb_remove() { dpkg --remove logkarp; }

# rpm only warns of a script that fails after the files are in place.
strict_rpm() {
	local output
	output=$(rpm --nodeps "$@" 2>&1) || { echo "$output"; return 1; }
	! grep 'scriptlet failed' <<< "$output"
}
rpm_install() { strict_rpm --install /test/logkarp.rpm; }
rpm_upgrade() { strict_rpm --reinstall /test/logkarp.rpm; }
rpm_remove() { strict_rpm --erase logkarp; }

# unit_is ENABLEMENT ACTIVITY
unit_is() {
	local state
	state="$(systemctl is-enabled logkarp) $(systemctl is-active logkarp)"
	echo "it is $state"
	[ "$state" = "$1 $2" ]
}
main_pid() { systemctl show logkarp --value --property MainPID; }
nothing_runs() { [ "$(main_pid)" = 0 ] && [ ! -L /etc/systemd/system/multi-user.target.wants/logkarp.service ]; }

for kind in deb rpm; do
	must "$kind: an install" ${kind}_install
	must "$kind: starts the service" unit_is enabled active
	pid=$(main_pid)
	must "$kind: an upgrade" ${kind}_upgrade
	must "$kind: leaves it on" unit_is enabled active
	must "$kind: in a new process" test "$(main_pid)" != "$pid"
	must "$kind: a removal" ${kind}_remove
	must "$kind: turns it off" nothing_runs
	must "$kind: a second install" ${kind}_install
	must "$kind: turns it on again" unit_is enabled active

	systemctl --quiet mask logkarp
	must "$kind: an upgrade while it is masked and running" ${kind}_upgrade
	must "$kind: a removal while it is masked" ${kind}_remove
	must "$kind: turns it off" nothing_runs
	must "$kind: an install while it is masked" ${kind}_install
	must "$kind: keeps the mask" unit_is masked inactive
	systemctl --quiet unmask logkarp
	must "$kind: it can be turned on afterwards" systemctl enable --now logkarp

	systemctl --quiet disable --now logkarp
	must "$kind: an upgrade while it is disabled" ${kind}_upgrade
	must "$kind: leaves it off" unit_is disabled inactive
	must "$kind: a removal while it is disabled" ${kind}_remove
	if [ $kind = deb ]; then
		must "deb: an install after that" deb_install
		must "deb: still leaves it off" unit_is disabled inactive
		must "deb: a purge" dpkg --purge logkarp
		must "deb: leaves no setting" test ! -e /etc/logkarp -a ! -e /var/lib/logkarp-unit-state
		systemctl --quiet mask logkarp
		must "deb: a first install while it is masked" deb_install
		must "deb: a purge while it is masked" dpkg --purge logkarp
		must "deb: the mask is still there" test -L /etc/systemd/system/logkarp.service
		systemctl --quiet unmask logkarp
	fi
done
