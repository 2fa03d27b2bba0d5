package journal

import (
	"context"
	"errors"
	"strings"
)

// fetchAttempts counts the tries that brought no entry of a sequence.
type fetchAttempts struct{ fruitless int }

var errRotated = errors.New("the journal was rotated while it was being opened")

// catchUp reads what the files of one sequence hold after its position. It
// returns false if some of that is left for another try.
func (j *journal) catchUp(ctx context.Context, sequence string) bool {
	position := j.positions.number(sequence)
	files := j.watch.refresh().after(sequence, position)
	if len(files) == 0 {
		j.endAttempts(sequence)
		return true
	}
	opened := false
	query := entryQuery{files: pathsOf(files), args: []string{seekArg(sequence, position+1)}}
	err := j.journalctlFor(sequence).each(ctx, query, j.entryLimit, func(entry *journalEntry) error {
		if !opened && !stillInPlace(files) {
			return errRotated
		}
		opened = true
		if entry.cursor.sequence != sequence || entry.cursor.number <= j.positions.number(sequence) {
			return nil
		}
		j.losses.checkJump(entry.cursor)
		return j.take(ctx, entry)
	})
	progressed := j.positions.number(sequence) > position
	if err == nil && progressed {
		j.endAttempts(sequence)
		return true
	}
	if j.attempts[sequence] == nil || progressed {
		j.attempts[sequence] = new(fetchAttempts)
	}
	if ctx.Err() == nil && !errors.Is(err, errRotated) && stillInPlace(files) {
		j.noteFailure(files[0], err)
	}
	return false
}

// noteFailure gives up on a file whose entries journalctl cannot show, so that
// the files after it are read. Any other failure is tried for ever.
func (j *journal) noteFailure(file journalFile, err error) {
	const maxFruitless = 3
	if err != nil {
		j.troubles.Set(file.sequence, err.Error())
		if !meansDamage(err) {
			return
		}
	}
	attempts := j.attempts[file.sequence]
	attempts.fruitless++
	if attempts.fruitless < maxFruitless {
		return
	}
	// A write that found the file full may have used up one last number.
	if file.isDense() || file.last > j.positions.number(file.sequence)+1 {
		j.host.Gap(j.source.Name, "a journal file is damaged, and the rest of it cannot be read", "file", file.path)
	}
	j.positions.skipPast(file)
	j.endAttempts(file.sequence)
}

// meansDamage recognises the system errors with which journalctl refuses a file.
func meansDamage(err error) bool {
	for _, message := range []string{"Bad message", "No data available", "Cannot assign requested address", "Protocol not supported"} {
		if strings.Contains(err.Error(), message) {
			return true
		}
	}
	return false
}

func (j *journal) endAttempts(sequence string) {
	delete(j.attempts, sequence)
	j.troubles.Set(sequence, "")
}
