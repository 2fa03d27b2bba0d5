#!/bin/bash
# Usage: package.sh DEB
# Tries what users install, outside the checkout: the unpacked .deb, and
# "make install" from a clone of the last commit.
set -euo pipefail
deb=$(realpath "$1") checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() { echo "FAIL: $*" >&2; exit 1; }

# main_job BINARY ETC follows a log through a rotation, with the installed rules.
main_job() {
	"$1" check --config "$2/logkarp/logkarp.toml"
	local dir pid
	dir=$(mktemp -d -p "$work")
	printf 'state_dir = "state"\ninclude = "%s/logkarp/rules/*.toml"\n[[source]]\nname = "app"\npaths = "app.log"\n' "$2" > "$dir/c.toml"
	echo 'panic: before the rotation' > "$dir/app.log"
	timeout 60 "$1" run --from-start --config "$dir/c.toml" > "$dir/hits" &
	pid=$!
	await "$dir/hits" '"rule":"crash"'
	mv "$dir/app.log" "$dir/app.log.1"
	echo 'No space left on device' > "$dir/app.log"
	await "$dir/hits" '"rule":"disk-full"'
	kill "$pid"
	wait "$pid"
}

await() {
	for _ in $(seq 300); do
		grep -q "$2" "$1" && return
		sleep 0.1
	done
	fail "no $2 in $1"
}

dpkg-deb --raw-extract "$deb" deb
for file in usr/share/man/man1/logkarp.1.gz usr/share/bash-completion/completions/logkarp etc/logkarp/conf.d usr/share/doc/logkarp/docs/running.md; do
	[ -e "deb/$file" ] || fail "the package lacks $file"
done
grep -qx /etc/logkarp/logkarp.toml deb/DEBIAN/conffiles || fail "an upgrade would overwrite the config"
if ldd deb/usr/bin/logkarp > /dev/null 2>&1; then fail "the binary is not static"; fi
logrotate --debug --state /dev/null deb/etc/logrotate.d/logkarp 2> /dev/null
main_job "$work/deb/usr/bin/logkarp" "$work/deb/etc"

exposure=15 # tenths
systemd-analyze security --offline=true --threshold=$exposure "$work/deb/lib/systemd/system/logkarp.service" | tail -n 1

git clone --quiet "file://$checkout" clone
make -s -C clone install PREFIX="$work/prefix"
echo '# edited' >> prefix/etc/logkarp/logkarp.toml
make -s -C clone install PREFIX="$work/prefix"
grep -q '^# edited' prefix/etc/logkarp/logkarp.toml || fail "make install overwrote the config"
rm -rf clone
main_job "$work/prefix/bin/logkarp" "$work/prefix/etc"
complaints=$(MANPATH="$work/prefix/share/man" systemd-analyze verify prefix/lib/systemd/system/logkarp.service 2>&1) || fail "$complaints"
[ -z "$complaints" ] || fail "$complaints"
echo "the package and make install both work"
