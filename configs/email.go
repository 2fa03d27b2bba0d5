package configs

func (s *Sink) validateEmail(t table) {
	s.Connection.validate(t, "smtp", "smtps")
	t.need("from", s.From != "")
	t.need("to", len(s.To) > 0)
}

func (s *Sink) validateDigest(t table) {
	if s.Digest > 0 && s.Template != "" {
		t.fail("digest", "digest is for email and chats")
	}
}
