package shape

import (
	"testing"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

func labelledLogs(tb testing.TB) []corpus.LabelledLog {
	tb.Helper()
	logs, err := corpus.LoadLabelled()
	if err != nil {
		tb.Fatal(err)
	}
	if len(logs) == 0 {
		tb.Skipf("%s is not set", corpus.Variable)
	}
	return logs
}

func shapes(lines []string) []string {
	all := make([]string, len(lines))
	for i, line := range lines {
		all[i] = Of(line)
	}
	return all
}

func TestGroupingAccuracyOnTheCorpus(t *testing.T) {
	const messagesFloor, linesFloor = 0.93, 0.87
	logs := labelledLogs(t)
	var meanOfMessages, meanOfLines float64
	for _, log := range logs {
		ofMessages := log.Accuracy(shapes(log.Messages))
		ofLines := log.Accuracy(shapes(log.Lines))
		t.Logf("%-10s messages %.3f, whole lines %.3f", log.Name, ofMessages, ofLines)
		meanOfMessages += ofMessages / float64(len(logs))
		meanOfLines += ofLines / float64(len(logs))
	}
	t.Logf("%-10s messages %.3f, whole lines %.3f", "mean", meanOfMessages, meanOfLines)
	if meanOfMessages < messagesFloor || meanOfLines < linesFloor {
		t.Errorf("the mean accuracy is below %.2f for messages or %.2f for whole lines", messagesFloor, linesFloor)
	}
}

func BenchmarkOf(b *testing.B) {
	var lines []string
	for _, log := range labelledLogs(b) {
		lines = append(lines, log.Lines...)
	}
	for i := 0; b.Loop(); i++ {
		Of(lines[i%len(lines)])
	}
}
