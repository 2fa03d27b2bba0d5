#!/bin/bash
# Usage: boot.sh DEB
# Boots a small Debian with no network, and runs guest.sh in it. It needs root,
# debootstrap, e2fsprogs and qemu-system-x86. The system is kept in bin/_vm.
set -euo pipefail
base=bin/_vm/base
if [ ! -e "$base.done" ]; then
	rm -rf "$base"
	mkdir -p "$base"
	# shellcheck disable=SC2016 # the variable is apt's
	mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)}
	# In a namespace of its own, so that no mount of debootstrap outlives it.
	unshare --mount debootstrap --variant=minbase --include=systemd-sysv,udev,dbus,logrotate,linux-image-cloud-amd64 bookworm "$base" "$mirror"
	touch "$base.done"
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -a --one-file-system "$base" "$work/root"
cp "$1" "$work/root/logkarp.deb"
install -m 755 systemd/test/guest.sh "$work/root/guest.sh"
cat > "$work/root/etc/systemd/system/guest.service" <<UNIT
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
Type=oneshot
ExecStart=/guest.sh
StandardOutput=file:/dev/ttyS1
UNIT
mke2fs -q -t ext4 -d "$work/root" "$work/disk" 2G

timeout 20m qemu-system-x86_64 -accel "${ACCEL:-tcg}" -m 1G -smp 2 -nic none -display none -no-reboot \
	-kernel "$base"/boot/vmlinuz-* -initrd "$base"/boot/initrd.img-* -drive "file=$work/disk,format=raw,if=virtio" \
	-append 'root=/dev/vda rw console=ttyS0 panic=-1 systemd.unit=guest.service' \
	-serial "file:bin/_vm/console.log" -serial "file:$work/report"
cat "$work/report"
grep -q '^all passed' "$work/report" || { echo "FAILED: the console is in bin/_vm/console.log" >&2; exit 1; }
