#!/bin/bash
# Tries the recipe of docs/commands.md that bans an address, with the files that
# the installed page shows, in the virtual machine of boot.sh.
. /test/step.sh
script=/usr/local/bin/logkarp-ban
dropin=/etc/systemd/system/logkarp.service.d/ban.conf
rejected=/var/lib/logkarp/rejected.jsonl

# from_page MODE PATH installs the block of code under the line that has "`PATH`".
from_page() {
	awk -v name=", \`$2\`" '
		/^```/ && inside { exit }
		inside { print }
		/^```/ && named { inside = 1 }
		index($0, name) { named = 1 }
	' /usr/share/doc/logkarp/docs/commands.md > /tmp/block
	[ -s /tmp/block ] && install -D -m "$1" /tmp/block "$2"
}

# The peer is a network namespace, with the addresses that get banned.
add_peer() {
	ip netns add peer &&
		ip link add here type veth peer name there netns peer &&
		ip address add 198.51.100.1/24 dev here &&
		ip address add 2001:db8::1/64 dev here nodad &&
		ip link set here up &&
		ip -n peer address add 198.51.100.7/24 dev there &&
		ip -n peer address add 2001:db8::7/64 dev there nodad &&
		ip -n peer link set there up
}

# Nothing listens on the port, so a packet that gets through is answered with a refusal.
knock() { ip netns exec peer timeout 3 bash -c ": < /dev/tcp/$1/9" 2>&1; }
answered() { knock "$1" | grep -q refused; }
dropped() { ! answered "$1"; }

# guess USER ADDRESS [WRAPPER…] logs five wrong passwords.
guess() { printf "Failed password for $1 from $2 port %d ssh2\n" {40001..40005} | "${@:3}" systemd-cat -t sshd; }
table_has() { nft list table inet logkarp | grep -E "$1"; }
banned() { table_has " $1 (timeout 1h )?expires (59m|1h)"; }
spared() { ! table_has " $1 "; }
logged() { journalctl -u logkarp | grep -q "$1"; }

must "ban: the package installs" dpkg --install /test/logkarp.deb
must "ban: a peer is set up" add_peer
step "ban: it gets through by IPv4" answered 198.51.100.1
step "ban: and by IPv6" answered 2001:db8::1

echo '2001:db8::/64' > /etc/logkarp/conf.d/bad-ips.txt
must "ban: the page has the script" from_page 755 $script
must "ban: and the config" from_page 644 /etc/logkarp/conf.d/ban.toml
must "ban: which loads" systemctl reload logkarp
guess root 198.51.100.7
step "ban: without the drop-in, the event waits" logged 'sink=ban-ssh.*exit status 75'

must "ban: the page has the drop-in" from_page 644 $dropin
systemctl daemon-reload
must "ban: the service restarts with it" systemctl restart logkarp
step "ban: the guesser is banned for an hour" banned 198.51.100.7
must "ban: its packets are dropped" dropped 198.51.100.1
must "ban: those of another address are not" answered 2001:db8::1

echo 'connect from [2001:DB8:0::7]:4711' | systemd-cat -t shop
step "ban: a listed IPv6 address is banned" banned 2001:db8::7
must "ban: its packets are dropped" dropped 2001:db8::1

guess root 192.0.2.3 setpriv --reuid 65534 --regid 65534 --clear-groups
guess 'invalid user x from 192.0.2.4 port 1' 192.0.2.5
guess root '192.0.2.6},{192.0.2.7'
step "ban: nft syntax in place of an address is rejected" grep -q 'not an address: 192.0.2.6' $rejected
step "ban: a user name cannot hide the guesser" banned 192.0.2.5
must "ban: or have another address banned" spared 192.0.2.4
must "ban: nor can a local user" spared 192.0.2.3

nft 'delete element inet logkarp banned4 { 198.51.100.7 }; add element inet logkarp banned4 { 198.51.100.7 timeout 30m }'
guess root ::ffff:198.51.100.7
step "ban: a second ban starts the hour anew" banned 198.51.100.7
nft 'delete element inet logkarp banned4 { 198.51.100.7 }; add element inet logkarp banned4 { 198.51.100.7 timeout 1s }'
step "ban: a ban ends by itself" answered 198.51.100.1

nft flush ruleset
guess root 192.0.2.8
step "ban: it works after the firewall was flushed" banned 192.0.2.8

must "ban: the package is removed" dpkg --purge logkarp
nft flush ruleset
ip netns delete peer
rm -r /etc/logkarp $script "$(dirname $dropin)" /var/lib/private/logkarp
systemctl daemon-reload
