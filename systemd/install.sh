#!/bin/sh
# Usage: install.sh BINARY DESTDIR PREFIX SYSCONFDIR
# Lays out an install, for "make install" and for the packages alike. It keeps
# whatever is in SYSCONFDIR already.
set -eu
binary=$1 root=$2 prefix=$3 etc=$4

put() { # MODE FROM TO
	install -d "$root$(dirname "$3")"
	install -m "$1" "$2" "$root$3"
}
config() { [ -e "$root$2" ] || put 644 "$1" "$2"; }

put 755 "$binary" "$prefix/bin/logkarp"
put 644 bin/share/logkarp.1.gz "$prefix/share/man/man1/logkarp.1.gz"
put 644 bin/share/logkarp.bash "$prefix/share/bash-completion/completions/logkarp"
put 644 bin/share/logkarp.zsh "$prefix/share/zsh/vendor-completions/_logkarp"
put 644 bin/share/logkarp.fish "$prefix/share/fish/vendor_completions.d/logkarp.fish"
for page in README.md docs/*.md docs/*.png configs/example.toml configs/rules/*.toml; do
	put 644 "$page" "$prefix/share/doc/logkarp/$page"
done

sed "s|/usr/bin/logkarp|$prefix/bin/logkarp|; s|/etc/logkarp/|$etc/logkarp/|" systemd/logkarp.service > bin/share/logkarp.service
put 644 bin/share/logkarp.service "$prefix/lib/systemd/system/logkarp.service"

config configs/logkarp.toml "$etc/logkarp/logkarp.toml"
for pack in configs/rules/*.toml; do
	config "$pack" "$etc/logkarp/rules/$(basename "$pack")"
done
install -d "$root$etc/logkarp/conf.d"
config systemd/logkarp.logrotate "$etc/logrotate.d/logkarp"
