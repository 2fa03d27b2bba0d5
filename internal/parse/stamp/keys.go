package stamp

import "github.com/logkarp/logkarp/internal/ascii"

// A rank says how surely a key's value is the record's own time.
type rank uint8

const (
	notTime rank = iota
	// nested is a usual key in an inner object.
	nested
	// possible is a key that programs also use for other dates.
	possible
	usual
)

func rankOf(key []byte) rank {
	var buffer [len("sourcerealtimetimestamp")]byte
	switch string(foldKey(buffer[:], key)) {
	case "time", "timestamp", "ts", "@timestamp", "@t", "@time", "asctime", "timelocal", "timeiso8601", "startutc",
		"eventtime", "logtime", "timemillis", "timeunixnano", "sourcerealtimetimestamp":
		return usual
	case "t", "date", "datetime", "realtimetimestamp", "instant", "msec", "created", "starttime", "localtime", "timegenerated",
		"timereported", "eventtimestamp", "requestreceivedtimestamp", "edgestarttimestamp", "timestampms", "unixtime", "epoch":
		return possible
	}
	return notTime
}

// foldKey puts a key into buffer in lower case and without underscores or
// hyphens. It returns nil if that does not fit.
func foldKey(buffer, key []byte) []byte {
	size := 0
	for _, b := range key {
		if b == '_' || b == '-' {
			continue
		}
		if size == len(buffer) {
			return nil
		}
		if ascii.IsLetter(b) {
			b = lower(b)
		}
		buffer[size] = b
		size++
	}
	return buffer[:size]
}

// A choice is the best value that the keys of a record have given so far.
type choice struct {
	stamp   Stamp
	outcome Outcome
	rank    rank
}

// offer keeps the first of the values with the highest rank.
func (best *choice) offer(s Stamp, outcome Outcome, r rank) {
	if outcome != None && r > best.rank {
		*best = choice{s, outcome, r}
	}
}
