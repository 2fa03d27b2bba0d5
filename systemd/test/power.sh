#!/bin/bash
# Usage: power.sh prepare | flow | verify
# Runs in the virtual machine of boot.sh, which cuts the power during each flow.
. /test/step.sh
logs=/var/log/flow
hits=/var/log/logkarp/flow/of/hits.jsonl

prepare() {
	must "the package installs" dpkg --install /test/logkarp.deb
	# Each boot starts it by hand, so that the log can be written to before.
	systemctl --quiet disable logkarp
	mkdir $logs
	touch $logs/app.log
	cat > /etc/logkarp/logkarp.toml <<- TOML
		state_dir = "/var/lib/logkarp"
		[[source]]
		name = "flow"
		paths = "$logs/app.log"
		[[rule]]
		name = "flow"
		patterns = "hit "
		[[sink]]
		name = "file"
		type = "file"
		path = "$hits"
	TOML
	must "the log is followed" systemctl reload logkarp
	systemctl stop logkarp
}

# write_hits BURST appends lines that no other boot or burst has.
write_hits() { printf "hit $boot-$1-%d;\n" {1..50} >> $logs/app.log; }

# Like most programs, the writer seldom syncs. So a cut takes lines that logkarp
# has read, and leaves others that it has not.
write_for_ever() {
	for ((burst = 1; ; burst++)); do
		write_hits $burst
		if ((burst % 7 == 0)); then sync $logs/app.log; fi
		if ((burst % 100 == 0)); then mv $logs/app.log "$logs/app.log.$((boot * 1000 + burst / 100))"; fi
		if ((burst % 150 == 0)); then mv $hits "$hits.$boot-$burst"; fi
		sleep 0.01
	done
}

hits_in() { cat "$@" | grep --text --only-matching 'hit [0-9]*-[0-9]*-[0-9]*;' | sort; }
none_lost() { ! comm -23 <(hits_in $logs/* | uniq) <(hits_in $hits* | uniq) | grep --max-count 20 .; }
none_torn() { ! grep --text --invert-match --max-count 3 --perl-regexp '^\{"id":"\w{32}"(?!.*\{"id":)[^\x00]*\]\}$' $hits*; }
undamaged() { ! ls /var/lib/logkarp/state.db.damaged-*; }
flowing() { grep --quiet "hit $boot-120-" $hits*; }

# recover starts logkarp, and accounts for all that the last cut has left.
recover() {
	boot=$(($(cat /test/boots 2> /dev/null) + 1))
	echo $boot > /test/boots
	sync /test/boots /test
	# A log that the cut has shortened may grow past the saved position unseen.
	if ((boot % 2 == 1)); then
		for burst in {9001..9020}; do write_hits "$burst"; done
	fi
	must "boot $boot: the service starts" systemctl start logkarp
	must "boot $boot: the state is undamaged" undamaged
	write_hits 0
	step "boot $boot: no hit whose line survived is lost" none_lost
	step "boot $boot: the file sink has no torn line" none_torn
	echo "boot $boot: $(hits_in $logs/* | wc -l) lines survived," \
		"$(comm -13 <(hits_in $logs/* | uniq) <(hits_in $hits* | uniq) | wc -l) hits outlived their lines," \
		"and $(hits_in $hits* | uniq --repeated | wc -l) hits are repeated"
}

case $1 in
prepare) prepare ;;
verify) recover ;;
flow)
	recover
	write_for_ever &
	step "boot $boot: hits are flowing" flowing
	echo "ready for the cut"
	wait
	;;
esac
