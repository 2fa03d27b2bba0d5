package stamp

import (
	"fmt"
	"sync"
	"time"

	"github.com/logkarp/logkarp/internal/ascii"
)

// maxNamedZones bounds what lines can make a Finder load. It is more than there are zones.
const maxNamedZones = 1000

// zones knows what the names of zones mean for one source.
type zones struct {
	// local is for stamps that name no zone.
	local *time.Location
	// abbreviations are those of local, in winter and in summer.
	abbreviations [2]abbreviation

	mu sync.Mutex
	// named has the zones that lines have named in full, and nil for unknown names.
	named map[string]*time.Location
}

type abbreviation struct {
	name   string
	offset int
}

// CheckZone returns an error if name is not a valid time_zone.
func CheckZone(name string) error {
	_, err := LoadZone(name)
	return err
}

// LoadZone returns the zone that a time_zone names, or the machine's if that is empty.
func LoadZone(name string) (*time.Location, error) {
	if name == "" {
		return time.Local, nil
	}
	if zone, err := time.LoadLocation(name); err == nil {
		return zone, nil
	}
	c := cursor{text: []byte(name)}
	if offset, ok := c.readOffset(); ok && len(c.rest()) == 0 {
		return time.FixedZone(name, offset), nil
	}
	if _, err := time.LoadLocation("Europe/Berlin"); err != nil {
		return nil, fmt.Errorf(`time_zone %q cannot be loaded: install tzdata, or give an offset like "+01:00"`, name)
	}
	return nil, fmt.Errorf(`time_zone %q is not a zone like "Europe/Berlin", "UTC" or "+01:00"`, name)
}

func newZones(name string) (*zones, error) {
	local, err := LoadZone(name)
	if err != nil {
		return nil, err
	}
	z := &zones{local: local, named: map[string]*time.Location{}}
	year := time.Now().Year()
	for i, month := range []time.Month{time.January, time.July} {
		name, offset := time.Date(year, month, 1, 0, 0, 0, 0, local).Zone()
		z.abbreviations[i] = abbreviation{name, offset}
	}
	return z, nil
}

// lookUp returns the zone with a name like Europe/Berlin, or nil.
func (z *zones) lookUp(name []byte) *time.Location {
	z.mu.Lock()
	defer z.mu.Unlock()
	zone, known := z.named[string(name)]
	if !known && len(z.named) < maxNamedZones {
		zone, _ = time.LoadLocation(string(name)) // An unknown name is remembered as nil.
		z.named[string(name)] = zone
	}
	return zone
}

// readZone reads the offset or the zone's name that follows a time, if there is one.
func (c *cursor) readZone(r *reading) bool {
	start := c.at
	c.skip(' ')
	var found bool
	if ascii.IsLetter(c.peek(0)) {
		found = c.readZoneName(r, c.at == start)
	} else {
		r.offset, found = c.readOffset()
		r.hasOffset = found
	}
	if !found {
		c.at = start
	}
	return found
}

// readOffset reads +01, +0100 or +01:00. Zones are whole quarters of an hour
// from UTC, which tells most other signed numbers from them.
func (c *cursor) readOffset() (int, bool) {
	sign := 1
	if c.skip('-') {
		sign = -1
	} else if !c.skip('+') {
		return 0, false
	}
	hours, digits := c.number()
	minutes := 0
	switch {
	case digits == 4:
		minutes = hours % 100
		hours /= 100
	case digits != 2:
		return 0, false
	case ascii.IsDigit(c.peek(1)) && c.skip(':'):
		minutes, _ = c.number()
	}
	isDecimal := c.peek(0) == '.' && ascii.IsDigit(c.peek(1))
	if hours > 14 || minutes < 0 || minutes > 45 || minutes%15 != 0 || !c.atWordEnd() || isDecimal {
		return 0, false
	}
	return sign * (hours*3600 + minutes*60), true
}

func (c *cursor) readZoneName(r *reading, touchesTime bool) bool {
	start := c.at
	name := c.letters()
	switch string(name) {
	case "Z", "z":
		r.offset = 0
		r.hasOffset = touchesTime || name[0] == 'Z' && c.atWordEnd()
		return r.hasOffset
	case "UTC", "GMT", "UT":
		r.offset = c.readOffsetFromUTC()
		r.hasOffset = true
		return true
	case "Africa", "America", "Antarctica", "Asia", "Atlantic", "Australia", "Europe", "Indian", "Pacific", "Etc", "US":
		for ascii.IsLetter(c.peek(0)) || ascii.IsDigit(c.peek(0)) || c.isOneOf("/_-+") {
			c.at++
		}
		if c.at-start <= maxStampSize {
			r.zone = r.zones.lookUp(c.text[start:c.at])
		}
		return r.zone != nil
	}
	if !c.atWordEnd() || c.isOneOf("-_=") {
		return false
	}
	for _, own := range &r.zones.abbreviations {
		if own.name == string(name) {
			r.offset = own.offset
			r.hasOffset = true
			return true
		}
	}
	if string(name) == "CST" || string(name) == "IST" {
		r.unclearZone = true // Chicago or Shanghai; Dublin, Jerusalem or Kolkata.
		return true
	}
	minutes, ok := minutesEastOf(name)
	r.offset = minutes * 60
	r.hasOffset = ok
	return ok
}

// readOffsetFromUTC reads the rest of GMT+0100 or UTC+1, if there is any.
func (c *cursor) readOffsetFromUTC() int {
	start := c.at
	if offset, ok := c.readOffset(); ok {
		return offset
	}
	c.at = start
	if !ascii.IsDigit(c.peek(1)) || ascii.IsDigit(c.peek(2)) || !c.skipOneOf("+-") {
		return 0
	}
	hours, _ := c.number()
	minutes := 0
	if c.skipText(":30") {
		minutes = 30
	}
	if c.text[start] == '-' {
		return -(hours*3600 + minutes*60)
	}
	return hours*3600 + minutes*60
}

// minutesEastOf knows the abbreviations that have one usual meaning, and are no
// words that a message might start with.
func minutesEastOf(name []byte) (int, bool) {
	switch string(name) {
	case "HST":
		return -10 * 60, true
	case "AKST":
		return -9 * 60, true
	case "PST", "AKDT":
		return -8 * 60, true
	case "MST", "PDT":
		return -7 * 60, true
	case "MDT":
		return -6 * 60, true
	case "EST", "CDT":
		return -5 * 60, true
	case "EDT":
		return -4 * 60, true
	case "WET":
		return 0, true
	case "CET", "BST", "WEST", "WAT":
		return 60, true
	case "CEST", "EET", "SAST":
		return 2 * 60, true
	case "EEST", "MSK", "IDT":
		return 3 * 60, true
	case "PKT":
		return 5 * 60, true
	case "WIB":
		return 7 * 60, true
	case "HKT", "SGT", "AWST":
		return 8 * 60, true
	case "JST", "KST":
		return 9 * 60, true
	case "ACST":
		return 9*60 + 30, true
	case "AEST":
		return 10 * 60, true
	case "ACDT":
		return 10*60 + 30, true
	case "AEDT":
		return 11 * 60, true
	case "NZST":
		return 12 * 60, true
	case "NZDT":
		return 13 * 60, true
	}
	return 0, false
}
