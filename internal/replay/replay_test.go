package replay_test

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/replay"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

// A fixture is a config whose source covers the *.log files of a folder.
type fixture struct {
	*testing.T
	dir     string
	cfg     *configs.Config
	set     *rules.Set
	stderr  testenv.Buffer
	threads int
}

func newFixture(t *testing.T, ruleTables string) *fixture {
	f := &fixture{T: t, dir: t.TempDir(), threads: 3}
	var err error
	f.cfg, err = configs.Load(configs.Options{Path: f.write("c.toml", "[[source]]\nname = 's'\npaths = '*.log'\ntime_zone = 'UTC'\n"+ruleTables)})
	testenv.Check(t, err)
	f.set, err = rules.Compile(f.cfg)
	testenv.Check(t, err)
	return f
}

func (f *fixture) write(name, text string) string {
	return testenv.Write(f, filepath.Join(f.dir, name), text)
}

// replay returns the events of the source's files and their rotations.
func (f *fixture) replay() (events []*sinks.Event) {
	f.Helper()
	var stdout strings.Builder
	result, err := replay.Run(replay.Options{
		Set: f.set, Inputs: scan.FromSources(f.cfg.Sources, nil, true), Mode: scan.Events, Threads: f.threads,
		Stdout: &stdout, Stderr: &f.stderr, Log: slog.New(slog.NewTextHandler(&f.stderr, nil)),
	})
	if err != nil || result.Failed {
		f.Fatal(err, f.stderr.String())
	}
	for line := range strings.Lines(stdout.String()) {
		e, err := sinks.Encoded(line).Decode()
		testenv.Check(f, err)
		events = append(events, e)
	}
	return events
}

// runWithCrashes returns what the daemon's engine sends for a backlog. After each
// block, it may commit, or crash and go back to its last commit.
func (f *fixture) runWithCrashes(log string, random *rand.Rand) (committed []*sinks.Event) {
	now := time.Now()
	origin := &record.Origin{Stream: "s", Sources: []string{"s"}, Path: "a.log", MaxLineSize: 1 << 20, Time: record.TimeSettings{Zone: "UTC"}}
	saved := map[string][]byte{}
	var pending []*sinks.Event
	start := func() *rules.Engine {
		pending = nil
		emit := func(e *sinks.Event, _ []string) { pending = append(pending, e) }
		return rules.NewEngine(f.set, rules.Options{Saved: saved, Emit: emit, Log: slog.New(slog.DiscardHandler)}, now)
	}
	engine := start()
	for read, stored := 0, 0; read < len(log); {
		end := min(len(log)-1, read+random.IntN(len(log)/20))
		end += strings.IndexByte(log[end:], '\n') + 1
		engine.Process(&record.Block{Origin: origin, Data: []byte(log[read:end]), Offset: int64(read)}, now)
		read = end
		switch random.IntN(3) {
		case 0:
			engine = start()
			read = stored
		case 1:
			for _, c := range engine.Checkpoints() {
				saved[c.Key] = c.Value
				if c.Value == nil {
					delete(saved, c.Key)
				}
			}
			committed = append(committed, pending...)
			pending = nil
			stored = read
		}
	}
	engine.Flush(now, true)
	return append(committed, pending...)
}

// digestOf returns events in the oracle's form.
func digestOf(events []*sinks.Event) (lines []string) {
	for _, e := range events {
		count := e.Count
		if e.PrecededBy != nil {
			count = e.PrecededBy.Count
		}
		lines = append(lines, fmt.Sprint(e.Rule, " ", e.Kind, " ", e.Group["ip"], " ", e.Offset, " ", max(1, count)))
	}
	slices.Sort(lines)
	return lines
}

func mustBeSame(t *testing.T, what string, got, want []string) {
	t.Helper()
	without := func(all, others []string) []string {
		return slices.DeleteFunc(slices.Clone(all), func(line string) bool { return slices.Contains(others, line) })
	}
	if !slices.Equal(got, want) {
		t.Fatalf("%s: %d events, want %d\n  extra: %.600s\nmissing: %.600s", what, len(got), len(want),
			strings.Join(without(got, want), "; "), strings.Join(without(want, got), "; "))
	}
}

func TestEachKindOfRuleAgreesWithBruteForceOnARealLog(t *testing.T) {
	t.Parallel()
	log := strings.TrimSuffix(testenv.Read(testenv.Corpus(t)+"/logs/auth.log"), "\n") + "\n"
	want := newOracle(t, log).expected()
	for _, kind := range []string{"threshold threshold", "distinct threshold", "cooldown summary", "absent recovered", "preceded match", "missing missing"} {
		if !slices.ContainsFunc(want, func(line string) bool { return strings.HasPrefix(line, kind) }) {
			t.Errorf("the log has no case of %q", kind)
		}
	}
	f := newFixture(t, everyKindOfRule)
	f.write("a.log", log)
	mustBeSame(t, "replay", digestOf(f.replay()), want)
	mustBeSame(t, "run", digestOf(f.runWithCrashes(log, rand.New(rand.NewPCG(1, 1)))), want)
}

func TestFive404sInAMinuteHappenFourTimesInARealLogThatIsOutOfOrder(t *testing.T) {
	f := newFixture(t, "format = 'access'\n[[rule]]\nname = 'r'\nwhere = 'status == 404'\ngroup_by = 'client'\nthreshold = 5\nwindow = '1m'")
	f.write("a.log", testenv.Read(testenv.Corpus(t)+"/logs/apache_access.log"))
	if events := f.replay(); len(events) != 4 {
		t.Errorf("got %d events", len(events))
	}
}

// randomLog returns sshd's lines, each of which is up to disorder seconds late.
func randomLog(random *rand.Rand, disorder int) string {
	var log strings.Builder
	at := time.Date(2020, 6, 1, 0, 0, 0, 0, time.UTC)
	for range 300 {
		at = at.Add(time.Duration(random.IntN([]int{1, 2, 3, 10, 30, 60, 200, 5000}[random.IntN(8)])) * time.Second)
		who := fmt.Sprintf("u%d from 10.0.0.%d", random.IntN(5), random.IntN(2))
		text := []string{
			"Failed password for " + who, "Failed password for " + who, "message repeated 3 times: [ Failed password for " + who + "]",
			"Invalid user " + who, "Invalid user " + who, "Accepted password for " + who, "session closed",
		}[random.IntN(7)]
		fmt.Fprintf(&log, "%s web1 sshd[7]: %s\n", at.Add(-time.Duration(random.IntN(disorder+1))*time.Second).Format(time.Stamp), text)
	}
	// The last stamp is the latest, so that both ways agree on when the log ends.
	return log.String() + at.Format(time.Stamp) + " web1 sshd[7]: stopped\n"
}

func TestRunOnABacklogSendsWhatTheReplayPrintsWhereverItCrashes(t *testing.T) {
	t.Parallel()
	f := newFixture(t, everyKindOfRule)
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 2))
		disorder := int(seed%2) * 20
		log := randomLog(random, disorder)
		f.write("a.log", log)
		replayed := digestOf(f.replay())
		mustBeSame(t, fmt.Sprint("run, seed ", seed), digestOf(f.runWithCrashes(log, random)), replayed)
		if disorder == 0 {
			mustBeSame(t, fmt.Sprint("replay, seed ", seed), replayed, newOracle(t, log).expected())
		}
	}
}

// timeline shows when each event would have been sent, and its line without the stamp.
func timeline(events []*sinks.Event) string {
	var out []string
	for _, e := range events {
		_, text, _ := strings.Cut(e.Line, "Z ")
		out = append(out, strings.TrimSpace(fmt.Sprint(e.Time.Format("15:04"), " ", e.Kind, " ", text)))
	}
	return strings.Join(out, ", ")
}

// logOf makes a log of lines like "09:30 text".
func logOf(lines ...string) (log string) {
	for _, line := range lines {
		log += "2020-03-01T" + strings.Replace(line, " ", ":00Z ", 1) + "\n"
	}
	return log
}

func TestFilesAndTheirRotationsAreMergedByTime(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'r'\npatterns = 'hit'\ncooldown = '1h'\n[[rule]]\nname = 'gap'\npatterns = 'beat'\nabsent_for = '2h'")
	archive, err := testenv.Compress([]byte(logOf("01:00 hit a", "01:30 beat")), ".gz")
	testenv.Check(t, err)
	f.write("a.log.2.gz", string(archive))
	f.write("a.log.1", logOf("01:40 hit c", "03:00 hit d"))
	f.write("a.log", logOf("05:00 hit e", "05:10 hit f", "05:20 beat", "05:30 noise"))
	f.write("b.log", logOf("01:20 hit b", "03:10 beat"))
	const want = "01:00 match hit a, 02:00 summary hit c, 03:00 match hit d, 05:00 match hit e, 05:10 absent, 05:20 recovered beat, 06:00 summary hit f"
	if got := timeline(f.replay()); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func TestAWildStampDoesNotCarryTheReplayOff(t *testing.T) {
	for _, wild := range []string{"2199-01-01T00:00:00Z", "2024-01-01T00:00:00Z", "1971-01-01T00:00:00Z"} {
		f := newFixture(t, "[[rule]]\nname = 'gap'\npatterns = 'beat'\nabsent_for = '2h'")
		f.write("a.log", logOf("01:00 beat", "01:30 beat")+wild+" beat\n"+logOf("02:00 beat", "05:00 beat", "05:30 noise"))
		if got := timeline(f.replay()); got != "04:00 absent, 05:00 recovered beat" {
			t.Errorf("%s: got %s", wild, got)
		}
	}
}

func TestALineWithNoStampCountsWithTheLineBeforeIt(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'r'\npatterns = 'hit'\ncooldown = '1h'\ncontext_before = 1\ncontext_after = 1")
	f.write("a.log", logOf("01:00 noise")+"hit\nhit\n"+logOf("05:00 noise")+"hit\n")
	events := f.replay()
	if got := timeline(events); got != "01:00 match, 02:00 summary, 05:00 match" || f.stderr.String() != "" {
		t.Fatalf("got %s and %s", got, f.stderr.String())
	}
	if len(events[0].Before) != 1 || !slices.Equal(events[0].After, []string{"hit"}) || len(events[1].Before) > 0 {
		t.Errorf("got %+v and %+v", events[0], events[1])
	}
}

func TestALogWithNoStampsIsPointedOut(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'r'\npatterns = 'hit'\nthreshold = 2\nwindow = '1m'")
	f.write("a.log", "hit\nhit\n")
	if events := f.replay(); len(events) != 1 || strings.Count(f.stderr.String(), "time_format") != 1 {
		t.Errorf("got %v and %s", events, f.stderr.String())
	}
}

func TestALargeFileIsSearchedInPartsAndReplayedInOrder(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'r'\npatterns = 'hit'\ncooldown = '1h'")
	var log strings.Builder
	for minute := range 600 {
		log.WriteString(logOf(fmt.Sprintf("%02d:%02d hit", minute/60, minute%60)) + strings.Repeat(strings.Repeat("x", 99)+"\n", 100))
	}
	f.write("a.log", log.String())
	events := f.replay()
	if len(events) != 20 || slices.ContainsFunc(events, func(e *sinks.Event) bool { return e.Kind == sinks.KindSummary && e.Count != 59 }) {
		t.Errorf("got %s", timeline(events))
	}
}

func TestTheClockDoesNotDependOnTheNumberOfThreads(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'r'\npatterns = 'hit'\ncooldown = '1h'")
	random := rand.New(rand.NewPCG(1, 2))
	var log strings.Builder
	at := time.Date(2020, 3, 1, 0, 0, 0, 0, time.UTC)
	for log.Len() < 9<<20 {
		at = at.Add(time.Duration(random.IntN(600)) * time.Second)
		fmt.Fprintln(&log, at.Format(time.RFC3339), "hit")
		// The parts' edges fall among the lines of another year, as where logs were joined.
		other := at.AddDate(1, 0, 0).Format(time.RFC3339) + " " + strings.Repeat("x", 999) + "\n"
		log.WriteString(strings.Repeat(other, random.IntN(40)))
	}
	fmt.Fprintln(&log, at.Format(time.RFC3339), "end")
	f.write("a.log", log.String())
	inParts := timeline(f.replay())
	f.threads = 1
	if want := timeline(f.replay()); inParts != want {
		t.Errorf("in parts: %.300s\n   whole: %.300s", inParts, want)
	}
}

func TestAWildFirstLineIsNotWhereAReplayBegins(t *testing.T) {
	for _, wild := range []string{"2199-01-01T00:00:00Z beat", "2199-01-01T00:00:00Z noise", "1971-01-01T00:00:00Z beat", "1971-01-01T00:00:00Z noise"} {
		f := newFixture(t, "[[rule]]\nname = 'gap'\npatterns = 'beat'\nabsent_for = '2h'")
		f.write("a.log", wild+"\n"+logOf("01:00 beat", "02:00 beat", "05:00 beat")+"2199-01-01T00:00:00Z noise\n")
		if got := timeline(f.replay()); got != "04:00 absent, 05:00 recovered beat" {
			t.Errorf("%s: got %s", wild, got)
		}
	}
}

func TestLongRunsOfLinesWithNoStampKeepTheirPlace(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'r'\npatterns = 'hit'\ncooldown = '10m'")
	trace := "Exception\n" + strings.Repeat("\tat a.b(C.java:1)\n", 1000) + "Caused by: hit\n"
	f.write("a.log", strings.Repeat("banner\n", 50_000)+"hit\n"+logOf("01:00 up", "02:00 failed")+trace+logOf("03:00 failed")+trace)
	if got := timeline(f.replay()); got != "01:00 match, 02:00 match, 03:00 match" || f.stderr.String() != "" {
		t.Errorf("got %s and %s", got, f.stderr.String())
	}
}

func TestRotationsAreInTheGroupOfTheirLogsPath(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'gap'\npatterns = 'beat'\nabsent_for = '2h'\ngroup_by = 'path'")
	f.write("a.log.1", logOf("01:00 beat"))
	f.write("a.log", logOf("02:30 beat", "04:00 beat"))
	f.write("b.log-20200301", logOf("01:30 beat"))
	f.write("b.log", "")
	events := f.replay()
	if got := timeline(events); got != "03:30 absent" || filepath.Base(events[0].Group["path"]) != "b.log" {
		t.Errorf("got %s in %+v", got, events)
	}
}

func TestRulesThatAwaitASourceThatIsNotReplayedAreLeftOutAloud(t *testing.T) {
	f := newFixture(t, `[[source]]
name = 'other'
paths = 'none.txt'
[[rule]]
name = 'done'
sources = 'other'
patterns = 'done'
absent_for = '1h'
[[rule]]
name = 'start'
patterns = 'start'
not_followed_by = { rule = 'done', within = '1h' }`)
	f.write("a.log", logOf("01:00 start", "09:00 noise"))
	if got := timeline(f.replay()); got != "" || strings.Count(f.stderr.String(), "left out") != 2 {
		t.Errorf("got %s and %s", got, f.stderr.String())
	}
}

func TestLogsThatAreJoinedInTheWrongOrderArePointedOut(t *testing.T) {
	f := newFixture(t, "[[rule]]\nname = 'r'\npatterns = 'hit'\nthreshold = 2\nwindow = '1h'")
	newer := strings.ReplaceAll(logOf("01:00 hit", "03:00 hit", "05:00 hit"), "03-01", "03-08")
	f.write("a.log", newer+logOf("01:00 hit", "01:10 hit", "03:00 hit"))
	f.replay()
	if strings.Count(f.stderr.String(), "goes back in time") != 1 {
		t.Errorf("got %s", f.stderr.String())
	}
}
