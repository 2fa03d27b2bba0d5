#!/bin/sh
# Usage: package.sh NFPM VERSION ARCH
# Writes the .deb, the .rpm and the tar archive of bin/ARCH/logkarp to dist/.
set -eu
export VERSION="$2" ARCH="$3" ROOT="bin/$3/root"
rm -rf "$ROOT"
mkdir -p dist
systemd/install.sh "bin/$ARCH/logkarp" "$ROOT" /usr /etc
for format in deb rpm; do
	"$1" package --config systemd/nfpm.yaml --packager "$format" --target dist/
done
tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner \
	--file "dist/logkarp_${VERSION}_linux_$ARCH.tar.gz" --directory "$ROOT" etc usr
