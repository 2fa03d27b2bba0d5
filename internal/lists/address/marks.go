package address

import "encoding/binary"

const (
	// chunkSize is the number of bytes that one mask describes.
	chunkSize = 64
	// batchSize is the number of chunks that are marked at once. It is small
	// because the batch is cleared for each text, which may be one short field.
	batchSize = 16
)

// marks has a bit for each byte of a chunk. The lowest bit is for the first byte.
// The assembly kernel depends on the order of the fields.
type marks struct {
	dots, colons uint64
}

// mark returns the marks of one or more chunks at the start of text, stored in batch.
func mark(text []byte, batch *[batchSize]marks) []marks {
	chunks := min(len(text)/chunkSize, batchSize)
	if chunks == 0 {
		var padded [chunkSize]byte
		copy(padded[:], text)
		markChunks(padded[:], batch[:1])
		return batch[:1]
	}
	markChunks(text, batch[:chunks])
	return batch[:chunks]
}

// markPortable fills out with the marks of as many whole chunks of text, a word at a time.
func markPortable(text []byte, out []marks) {
	for i := range out {
		chunk := (*[chunkSize]byte)(text[i*chunkSize:])
		var m marks
		for at := 0; at <= chunkSize-8; at += 8 {
			word := binary.LittleEndian.Uint64(chunk[at:])
			m.dots = m.dots>>8 | equalBytes(word, '.')
			m.colons = m.colons>>8 | equalBytes(word, ':')
		}
		out[i] = m
	}
}

// equalBytes returns, in its highest byte, a bit for each byte of word that equals c.
func equalBytes(word uint64, c byte) uint64 {
	const (
		ones    = 0x0101010101010101
		lowBits = 0x7F * ones
		// Multiplying by gather moves the high bit of each byte into the highest byte.
		gather = 0x0002040810204081
	)
	differs := word ^ uint64(c)*ones
	highBits := ^(differs&lowBits + lowBits | differs | lowBits)
	return highBits * gather & (0xFF << 56)
}
