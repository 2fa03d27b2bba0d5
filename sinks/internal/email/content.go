package email

import (
	"github.com/logkarp/logkarp/sinks/internal/render"
)

const (
	// These say about how much HTML stands around the text of each part.
	sectionMarkup = 600
	entryMarkup   = 300
	lineMarkup    = 60
)

// content is what both forms of a message show. Its text has no control
// characters. The templates read the exported fields.
type content struct {
	Subject string
	// Summary is empty for a single event.
	Summary  string
	Sections []*section
	// Unlisted counts the events of the rules for which there was no room.
	Unlisted int
	Link     string
}

// A section shows one group.
type section struct {
	Severity, Name string
	Count          int
	Entries        []entry
	// Hidden counts the events for which there was no room.
	Hidden int
}

// layOut shows as much of a digest as takes about room bytes of HTML. The rules
// take turns, so that a flood of one does not crowd out the others.
func layOut(d *digest, webURL string, room int) (*content, error) {
	c := &content{Subject: d.subject(), Link: render.PageLink(webURL)}
	if d.count > 1 {
		c.Summary = counted(d.count, "event") + ", " + d.period()
	}
	maxSections := max(1, room/2/sectionMarkup)
	for _, g := range d.groups {
		if len(c.Sections) == maxSections {
			c.Unlisted += g.count
			continue
		}
		s := &section{Severity: clip(g.severity, maxName), Name: g.name(), Count: g.count, Hidden: g.count}
		c.Sections = append(c.Sections, s)
		room -= sectionMarkup + 2*htmlSize(s.Name)
	}
	// Where many events share the room, each gets less, but enough to be of use.
	const sharers, leastShare = 16, 512
	share := max(leastShare, room/min(d.count+1, sharers))
	for turn, added := 0, true; added; turn++ {
		added = false
		for i, s := range c.Sections {
			if len(s.Entries) < turn || s.Hidden == 0 {
				continue
			}
			g := d.groups[i]
			e, err := g.events[turn].Decode()
			if err != nil {
				return nil, err
			}
			next := newEntry(e, share, len(g.hosts) > 1)
			next.Link = render.EventLink(webURL, e)
			if next.size() <= room {
				room -= next.size()
				s.Entries = append(s.Entries, next)
				s.Hidden--
				added = true
			}
		}
	}
	return c, nil
}

// htmlSize is at least the room that a text takes as quoted-printable HTML.
func htmlSize(text string) int {
	size := 0
	for _, c := range []byte(text) {
		switch {
		case c == '<', c == '>', c == '&', c == '"', c == '\'', c == '+':
			size += len("&#34;")
		case c == '=', c > '~':
			size += len("=3D")
		default:
			size++
		}
	}
	return size
}
