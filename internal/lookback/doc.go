// Package lookback searches the past of file sources for the entries that a rule gains.
//
//	Prepare ──► Ledger.Switch ──► Searcher.Run ──► events
//	(a reload)  (the pipeline)    (its own goroutine)
//
// A [Plan] compares a config's entries with those of the last one. What a rule has
// gained becomes a job in the [Ledger], in the same commit as the positions at which
// live matching took the new entries up. The [Searcher] reads each file up to that
// position, so a line is the one's or the other's. It hands over its events together
// with how far it has got, so a kill loses none and repeats none.
package lookback
