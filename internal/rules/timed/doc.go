// Package timed keeps the state of rules that work over time: thresholds,
// cooldowns, absence and sequences.
//
// It never reads a clock. Every call is told the time, so the same code runs in
// the daemon, in a replay and in a test. Its memory is bounded for each rule,
// and all of its state leaves as checkpoints.
//
// A hit passes these steps, each with a file of its own. It is sent if no step keeps it:
//
//	preceded_by → absent_for → threshold → not_followed_by → cooldown
//
// Two kinds of time are in use. A hit counts at its stamp, or at the time of
// reading if it has none. No step assumes that those come in order, and none
// forgets a hit because another has a far later stamp. A wait is a cooldown, an
// absence, or the time left for a follower. It ends when its length has passed
// on the wall clock, or on the [Clock] of the log that began it.
package timed
