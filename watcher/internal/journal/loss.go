package journal

// A lossDetector tells entries that were deleted unread from numbers that a
// sequence never had. Those are common: journald may share one count among the
// system's sequence and each user's.
type lossDetector struct {
	positions *journalPositions
	watch     *fileWatch
	gap       func(reason string)
	// reported holds, for each sequence, the number up to which losses are known.
	reported map[string]uint64
	// atStart is the journal as it was when the source started.
	atStart journalListing
}

const deletedUnread = "journal files were deleted before all of their entries were read"

// start checks the sequence that was being read when the daemon stopped.
func (d *lossDetector) start(listing journalListing) {
	d.atStart = listing
	sequence := d.positions.cursor.sequence
	position, known := d.positions.bySequence[sequence]
	if !known || position.Vacuumed || len(listing.problems) > 0 || listing.newest(sequence).id != "" {
		return
	}
	if position.Boot != "" && d.isBootOnDisk(position.Boot) {
		return
	}
	d.gap("the last entry that was read has left the journal, so later ones may have too")
	position.Vacuumed = true
	d.positions.set(sequence, position)
}

func (d *lossDetector) isBootOnDisk(boot string) bool {
	for _, f := range d.atStart.files {
		if f.lastBoot == boot && !f.isVolatile() {
			return true
		}
	}
	return false
}

// checkDeleted accounts for the files that have gone since the last call.
func (d *lossDetector) checkDeleted() {
	deleted := d.watch.takeDeleted(func(journalFile) bool { return true })
	if lost := d.accountFor(deleted); lost {
		d.gap(deletedUnread)
	}
}

// accountFor reports whether deleted files had unread entries that are no gap yet.
func (d *lossDetector) accountFor(deleted []journalFile) (lost bool) {
	for _, f := range deleted {
		position := d.positions.bySequence[f.sequence]
		if f.last > max(position.Number, d.reported[f.sequence]) {
			d.reported[f.sequence] = f.last
			lost = true
		}
		if f.first <= position.Number && position.Number <= f.last {
			position.Vacuumed = true
			d.positions.set(f.sequence, position)
		}
	}
	return lost
}

// checkJump is called with the entry that now comes next in its sequence.
func (d *lossDetector) checkJump(next journalCursor) {
	if next.number == d.positions.number(next.sequence)+1 {
		return
	}
	lost := d.accountFor(d.watch.takeDeleted(func(f journalFile) bool { return f.sequence == next.sequence && f.first < next.number }))
	listing := d.watch.latest()
	if listing.newest(next.sequence).last < next.number {
		listing = d.watch.refresh()
	}
	if lost || d.skipsEntries(next, listing) {
		d.gap(deletedUnread)
	}
	delete(d.reported, next.sequence)
}

// skipsEntries reports whether entries were lost between the position and next.
func (d *lossDetector) skipsEntries(next journalCursor, listing journalListing) bool {
	position := d.positions.bySequence[next.sequence]
	if position.Number == 0 || d.reported[next.sequence] > position.Number {
		return false
	}
	missing := next.number - position.Number - 1
	before, stillThere := listing.holding(next.sequence, position.Number)
	switch {
	case !stillThere && !position.Vacuumed && position.Boot == "":
		return true // The file went, and nobody saw how far it had grown.
	case !stillThere:
		return !d.mayShareCount(next.sequence, listing)
	case before.isDense() && next.number <= before.last:
		return true
	case before.isDense():
		return len(listing.problems) == 0 && missing > entriesBeside(next, position.Number, listing)
	case next.number == before.last+1:
		return false // A write that found the file full has used up its last number.
	case next.number <= d.atStart.newest(next.sequence).last:
		return false // Old entries have holes where other users' files were vacuumed long ago.
	default:
		return !d.mayShareCount(next.sequence, listing)
	}
}

// mayShareCount reports whether numbers after a sequence's position can have
// gone to another sequence, or to a file that cannot be read.
func (d *lossDetector) mayShareCount(sequence string, listing journalListing) bool {
	number := d.positions.number(sequence)
	for other, position := range d.positions.bySequence {
		if other != sequence && position.Number > number {
			return true
		}
	}
	for _, f := range listing.files {
		if f.sequence != sequence && f.last > number {
			return true
		}
	}
	return len(listing.problems) > 0
}

// entriesBeside returns how many of the numbers between position and next can be
// in the files of other sequences.
func entriesBeside(next journalCursor, position uint64, listing journalListing) uint64 {
	var entries uint64
	for _, f := range listing.files {
		if f.sequence != next.sequence && f.last > position && f.first < next.number {
			entries += f.entries
		}
	}
	return entries
}
