package matcher

const (
	caseBit   = 0x20
	everyByte = 0x0101010101010101
	highBits  = everyByte * 0x80
)

// lower returns an ASCII letter in lower case, and any other byte as it is.
func lower(c byte) byte {
	if c-'A' < 26 {
		return c | caseBit
	}
	return c
}

func otherCase(c byte) byte {
	if (c|caseBit)-'a' < 26 {
		return c ^ caseBit
	}
	return c
}

// lower8 is lower for eight bytes at once.
func lower8(x uint64) uint64 {
	low := x &^ highBits
	// Each sum sets the high bit of the bytes that are at least its letter.
	fromA := low + everyByte*(0x80-'A')
	pastZ := low + everyByte*(0x80-'Z'-1)
	return x | (fromA&^pastZ&^x&highBits)>>2
}

// load8 reads eight bytes. The compiler makes one load of it.
func load8[T string | []byte](s T) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

func load4[T string | []byte](s T) uint64 {
	_ = s[3]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24
}

// load reads up to eight bytes from s[at:], and zeros beyond its end.
func load(s string, at int) uint64 {
	if len(s) >= 8 {
		from := min(at, len(s)-8)
		return load8(s[from:]) >> (8 * (at - from) & 63)
	}
	var x uint64
	for i := len(s) - 1; i >= at; i-- {
		x = x<<8 | uint64(s[i])
	}
	return x
}

// asciiPrefix returns the number of leading bytes below 0x80.
func asciiPrefix[T string | []byte](s T) int {
	i := 0
	for len(s)-i >= 16 && (load8(s[i:])|load8(s[i+8:]))&highBits == 0 {
		i += 16
	}
	for i < len(s) && s[i] < 0x80 {
		i++
	}
	return i
}
