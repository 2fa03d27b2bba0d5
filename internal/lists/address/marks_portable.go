package address

func markChunks(text []byte, out []marks) { markPortable(text, out) }
