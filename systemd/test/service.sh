#!/bin/bash
# Tries the service under the real systemd, in the virtual machine of boot.sh.
. /test/step.sh
hits=/var/log/logkarp/hits.jsonl conf=/etc/logkarp/conf.d

once() { [ "$(grep -c "$1" $hits)" = 1 ]; }
show() { systemctl show logkarp --value --property "$1"; }
shows() { show "$1" | grep -q "$2"; }
refused() { ! systemctl reload logkarp; }
logged() { journalctl -u logkarp --priority "$1..$1" | grep -q "$2"; }
unprivileged() { ! grep -qP '^Uid:\t0\t' "/proc/$(show MainPID)/status"; }

step "the package installs" dpkg -i /test/logkarp.deb
step "the service starts" systemctl is-active logkarp
step "it is unprivileged" unprivileged
step "the unit verifies" systemd-analyze verify --man=no logkarp.service
echo 'panic: from the journal' | systemd-cat -t shop
step "an alert from the journal" once 'from the journal'

install -d -m 700 /var/log/shop
install -m 600 /dev/null /var/log/shop/app.log
printf '[[source]]\nname = "shop"\npaths = "/var/log/shop/*.log"\n' > $conf/shop.toml
step "a good reload" systemctl reload logkarp
echo 'panic: from a file' >> /var/log/shop/app.log
step "an alert from a file that only root may read" once 'from a file'

pid=$(show MainPID)
echo '[[rule' > $conf/broken.toml
step "a bad reload fails" refused
step "its reason is an error in the journal" logged err 'broken.toml:'
echo 'panic: after the bad reload' >> /var/log/shop/app.log
step "the old config goes on" once 'after the bad reload'
step "in the same process" shows MainPID "^$pid$"
rm $conf/broken.toml

kill -9 "$pid"
echo 'panic: while it was down' >> /var/log/shop/app.log
echo 'panic: journalled while it was down' | systemd-cat -t shop
step "it restarts after a kill" shows NRestarts '^1$'
step "with nothing lost from the file" once 'panic: while it was down'
step "or from the journal" once 'journalled while it was down'
step "and nothing repeated" once 'from a file'
step "logkarp status works" logkarp status
step "STATUS has counts" shows StatusText 'records read'

install -D -m 600 /dev/stdin /etc/credstore/hook <<< 'http://127.0.0.1:9/s3cr3t'
install -D /dev/stdin /etc/systemd/system/logkarp.service.d/test.conf <<< $'[Service]\nLoadCredential=hook:/etc/credstore/hook\nWatchdogSec=6'
# shellcheck disable=SC2016 # the reference is logkarp's
printf '[[sink]]\nname = "dead"\ntype = "webhook"\nurl = "${file:hook}"\n' > $conf/hook.toml
echo '# edited' >> /etc/logkarp/logkarp.toml
step "an upgrade" dpkg -i /test/logkarp.deb
step "keeps the edited config" grep -q '^# edited' /etc/logkarp/logkarp.toml
echo 'panic: after the upgrade' >> /var/log/shop/app.log
step "a credential is read" logged warning 'sink=dead.*connection refused'
step "and the state is kept" once 'from a file'
pid=$(show MainPID)
sleep 15
step "a dead sink does not starve the watchdog" shows MainPID "^$pid$"
step "a reload needs no secrets" systemctl reload logkarp

step "logrotate takes the file sink" logrotate --force /etc/logrotate.d/logkarp
echo 'panic: after the rotation' >> /var/log/shop/app.log
step "which starts a new file" once 'after the rotation'
step "a stop" systemctl stop logkarp
step "is clean" shows Result '^success$'
step "the package is removed" dpkg --purge logkarp
rm -r /etc/logkarp /etc/systemd/system/logkarp.service.d
