#!/bin/bash
# Usage: boot.sh DEB RPM
# Boots a small Debian with no network, and runs guest.sh in it: once to try the
# packages, and then again around each of $CUTS power cuts. It needs root,
# debootstrap, e2fsprogs and qemu-system-x86. The system is kept in bin/_vm.
# With ONLY=service, ban or lifecycle, it boots once, and runs that script alone.
set -euo pipefail
base=bin/_vm/base
packages=systemd-sysv,udev,dbus,logrotate,rpm,nftables,iproute2,linux-image-cloud-amd64
if ! grep -qsx "$packages" "$base.done"; then
	rm -rf "$base" "$base.done"
	mkdir -p "$base"
	# shellcheck disable=SC2016 # the variable is apt's
	mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)}
	# In a namespace of its own, so that no mount of debootstrap outlives it.
	unshare --mount debootstrap --variant=minbase --include="$packages" bookworm "$base" "$mirror"
	echo "$packages" > "$base.done"
fi

work=$(mktemp -d)
machine= # the process id of qemu, while it runs
trap '[ -z "$machine" ] || kill -KILL "$machine"; rm -rf "$work"' EXIT
cp -a --one-file-system "$base" "$work/root"
install -D -m 755 -t "$work/root/test" systemd/test/{guest,step,service,ban,lifecycle,power}.sh
cp "$1" "$work/root/test/logkarp.deb"
cp "$2" "$work/root/test/logkarp.rpm"
cat > "$work/root/etc/systemd/system/guest@.service" <<UNIT
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
Type=oneshot
ExecStart=/test/guest.sh %i
StandardOutput=file:/dev/ttyS1
UNIT
mke2fs -q -t ext4 -d "$work/root" "$work/disk" 2G

# boot STAGE TEXT starts the machine, and returns when it has reported TEXT.
boot() {
	: > "$work/report"
	qemu-system-x86_64 -accel "${ACCEL:-tcg}" -m 1G -smp 2 -nic none -display none -no-reboot \
		-kernel "$base"/boot/vmlinuz-* -initrd "$base"/boot/initrd.img-* -drive "file=$work/disk,format=raw,if=virtio" \
		-append "root=/dev/vda rw console=ttyS0 panic=-1 systemd.unit=guest@$1.service" \
		-serial "file:bin/_vm/console.log" -serial "file:$work/report" &
	machine=$!
	local deadline=$((SECONDS + 20 * 60))
	while ((SECONDS < deadline)) && kill -0 "$machine" 2> /dev/null && ! grep -q "^$2" "$work/report"; do
		sleep 0.2
	done
	cat "$work/report"
	grep -q "^$2" "$work/report" || { echo "FAILED: the console is in bin/_vm/console.log" >&2; exit 1; }
}

await_power_off() {
	wait "$machine" 2> /dev/null || true
	machine=
}

boot "${ONLY:-install}" "all passed"
await_power_off
[ -z "${ONLY:-}" ] || exit 0
for _ in $(seq "${CUTS:-4}"); do
	boot flow "ready for the cut"
	sleep "$((RANDOM % 3)).$((RANDOM % 10))"
	# Whatever the guest has not written to its disk goes with the process.
	kill -KILL "$machine"
	await_power_off
done
boot verify "all passed"
await_power_off
