package journal

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// rereadTopic is for the troubles of reading an entry a second time.
const rereadTopic = "reread"

// needsRefetch reports whether text that is to be searched was too large to hold.
func (f journalField) needsRefetch() bool { return f.cut && isSearched(f.name) }

// queryFrom selects the entries of a sequence from a cursor on.
func (j *journal) queryFrom(cursor journalCursor) entryQuery {
	files := j.watch.refresh().after(cursor.sequence, cursor.number-1)
	return entryQuery{files: pathsOf(files), args: []string{"--cursor=" + cursor.text}}
}

// addLargeEntry takes an entry that was too large to hold. All its names are
// known by now, so it is read again, and its large values are passed on in pieces.
// Those of other fields follow the message, each on a line as NAME=value.
func (j *journal) addLargeEntry(ctx context.Context, entry *journalEntry) error {
	j.flush()
	add := func(part []byte) {
		j.lines.add(entry, part, false)
		if !j.out.Empty() {
			// A checkpoint in mid-entry would have a restart read its start twice.
			j.host.Send(record.Batch{Blocks: j.out.Take()})
		}
	}
	for _, field := range entry.fields {
		if field.name == "MESSAGE" && !field.cut {
			add([]byte(field.value))
		}
	}
	err := j.refetch(ctx, entry, func(f journalField) bool { return f.name == "MESSAGE" }, add)
	if err == nil {
		err = j.refetch(ctx, entry, func(f journalField) bool { return f.name != "MESSAGE" }, add)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		j.host.Gap(j.source.Name, "a very large entry could not be read in full", "error", err)
		for _, field := range entry.fields {
			if field.needsRefetch() {
				add([]byte(field.value))
			}
		}
	}
	j.troubles.Set(rereadTopic, "")
	j.lines.add(entry, nil, true)
	return nil
}

// refetch passes the wanted ones among an entry's cut values to add.
func (j *journal) refetch(ctx context.Context, entry *journalEntry, wanted func(journalField) bool, add func(part []byte)) error {
	if !slices.ContainsFunc(entry.fields, func(f journalField) bool { return f.needsRefetch() && wanted(f) }) {
		return nil
	}
	found := false
	err := j.journalctlFor(rereadTopic).run(ctx, j.queryFrom(entry.cursor), func(r *exportReader) error {
		for _, field := range entry.fields {
			_, isText, err := r.readName()
			if err != nil {
				return err
			}
			take := func([]byte) {}
			cursor := ""
			switch {
			case field.name == "__CURSOR":
				take = func(part []byte) { cursor += string(part) }
			case field.needsRefetch() && wanted(field):
				take = add
				if field.name != "MESSAGE" {
					add([]byte("\n" + field.name + "="))
				}
			}
			if err := r.readValue(isText, take); err != nil {
				return err
			}
			if field.name == "__CURSOR" && cursor != field.value {
				return errEnough
			}
		}
		found = true
		return errEnough
	})
	if err == nil && !found {
		return errors.New("it has left the journal")
	}
	return err
}

// reopenLines reads the parts of the lines that were open at the last stop, since
// no text is stored. Nothing else is read until that has worked.
func (j *journal) reopenLines(ctx context.Context) {
	for _, line := range slices.Clone(j.lines.open) {
		complete, err := j.reopenLine(ctx, line)
		for err != nil && !meansDamage(err) {
			if ctx.Err() != nil {
				return
			}
			j.troubles.Set(rereadTopic, err.Error())
			feed.Sleep(ctx, time.Second)
			complete, err = j.reopenLine(ctx, line)
		}
		if !complete && !line.Overdue {
			j.gap("the first parts of an unfinished line have left the journal")
		}
		if line.record.Key == "" {
			j.lines.abandon(line)
		}
	}
	j.troubles.Set(rereadTopic, "")
}

// reopenLine reports whether the line's start is still in the journal.
func (j *journal) reopenLine(ctx context.Context, line *partialLine) (complete bool, err error) {
	line.text = nil
	line.continued = false
	found := 0
	for _, text := range line.Starts {
		start := parseCursor(text)
		query := j.queryFrom(start)
		query.args = append(query.args, line.Writer...)
		err := j.journalctlFor(rereadTopic).each(ctx, query, j.entryLimit, func(entry *journalEntry) error {
			if entry.cursor.sequence != start.sequence || entry.cursor.number > j.positions.number(start.sequence) {
				return errEnough
			}
			if entry.cursor.number == start.number {
				found++
			}
			j.lines.extend(line, entry, []byte(entry.get("MESSAGE")))
			j.flush()
			return nil
		})
		if err != nil {
			return false, err
		}
	}
	return found == len(line.Starts), nil
}
