package store

// IsTemporary reports whether what the store holds is lost when it is closed.
func (s *Store) IsTemporary() bool { return s.dir == "" }
