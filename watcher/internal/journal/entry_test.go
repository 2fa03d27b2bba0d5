package journal

import "testing"

func TestAnEntryHasTheSendersTimeOrElseTheJournals(t *testing.T) {
	entry := journalEntry{cursor: parseCursor("s=1;i=1;t=647a0b3f85600")}
	if got, want := string(entry.record().Stamp), "1767605400000000"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	const sent = "1767605300000000"
	entry.fields = []journalField{{name: "_SOURCE_REALTIME_TIMESTAMP", value: sent}}
	if got := string(entry.record().Stamp); got != sent {
		t.Errorf("got %s, want %s", got, sent)
	}
}
