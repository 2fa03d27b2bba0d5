package patterns

import (
	"bytes"
	"net/netip"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/ascii"
	"github.com/logkarp/logkarp/internal/lists/address"
	"github.com/logkarp/logkarp/internal/lists/domain"
	"github.com/logkarp/logkarp/internal/lists/escape"
	"github.com/logkarp/logkarp/matcher"
)

// standsAlone reports whether a match of the matcher is more than a part of some
// other name or digest. It widens that of a domain to the whole name.
func (x *Index) standsAlone(text []byte, m *matcher.Match) (ok bool) {
	switch x.groups[x.runOf(m.Pattern).group].Match {
	case schema.MatchDomain:
		m.Start, ok = domain.Around(text, m.Start, m.End)
		return ok
	case schema.MatchHash:
		return startsDigest(text, m.Start) && (m.End == len(text) || !ascii.IsAlphanumeric(text[m.End]))
	default:
		return true
	}
}

func startsDigest(text []byte, at int) bool {
	if bytes.HasSuffix(text[:at], []byte("0x")) {
		at -= len("0x")
	}
	return at == 0 || !ascii.IsAlphanumeric(text[at-1]) || escape.EndsAt(text, at)
}

// Found returns the normal form of the address, name or digest that a match of an entry spans.
func Found(match string, spanned []byte, entry string) string {
	found := entry
	switch match {
	case schema.MatchAddress:
		address.Each(spanned, true, func(a netip.Addr, _, _ int) bool {
			found = a.String()
			return false
		})
	case schema.MatchDomain:
		if name, ok := domain.Normal(string(spanned)); ok {
			found = name
		}
	}
	return found
}
