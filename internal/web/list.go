package web

import (
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/sinks/event"
)

// pageSize is how many events a page of the list, or an update of it, has at most.
const pageSize = 50

// A list has events, the newest first.
type list struct {
	Rows []eventView
	// Older is the address of the next page. It is empty if there is none.
	Older string
	// Position is where newer events will start. It is empty on a page of older ones.
	Position string
	// IsHistoryEmpty says that no other view would show an event either.
	IsHistoryEmpty bool
}

func (l *list) add(e *event.Event, v view, f *frame) {
	row := newRow(e, f)
	row.Older = v.olderThan(e.ID)
	l.Rows = append(l.Rows, row)
}

// readList returns the page that a view asks for.
func readList(h *history.Reader, v view, f *frame, now time.Time) (*list, error) {
	l := new(list)
	if v.Before == "" {
		// An event that is written from now on may be sent twice. The script knows its id.
		l.Position = h.End().String()
	}
	// After a crash, the history may have an event twice.
	seen := map[string]bool{}
	err := h.Newest(v.listFilter(now), func(e *event.Event) bool {
		isWanted := !seen[e.ID] && (v.Before == "" || seen[v.Before])
		seen[e.ID] = true
		if isWanted && len(l.Rows) == pageSize {
			l.Older = l.Rows[pageSize-1].Older
		} else if isWanted {
			l.add(e, v, f)
		}
		return l.Older == ""
	})
	return l, err
}

func isEmpty(h *history.Reader) (bool, error) {
	empty := true
	err := h.Newest(history.Filter{}, func(*event.Event) bool {
		empty = false
		return false
	})
	return empty, err
}

// readNews returns the events after a position. If they are more than a page, it
// returns the newest page, so that a flood costs no more than that.
func readNews(h *history.Reader, after history.Position, v view, f *frame, now time.Time) (*list, error) {
	var news []*event.Event
	end, err := h.After(after, v.listFilter(now), func(e *event.Event) bool {
		news = append(news, e)
		return len(news) <= pageSize
	})
	if err != nil {
		return nil, err
	}
	if len(news) > pageSize {
		return readList(h, v, f, now)
	}
	l := &list{Position: end.String()}
	for _, e := range slices.Backward(news) {
		l.add(e, v, f)
	}
	return l, nil
}
