package configs

func (s *Sink) validateCommand(t table) {
	t.need("command", len(s.Command) > 0)
}
