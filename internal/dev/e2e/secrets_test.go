package e2e

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// Each secret is made of a marker, so that any part of one can be searched for.
const (
	secretWord   = "zqzqzqzqzqzq"
	secretNumber = "7171717171717171"
	redactAll    = `redact = ['password=(\S+)|\b\d{16}\b', '"token":"([^"]+)"', 'BEGIN (.*) END']` + "\n"
)

var partOfASecret = regexp.MustCompile(`.{0,80}(zqzqz|qzqzq|7171717|1717171).{0,40}`)

// A secretWriter writes records with secrets in one format.
type secretWriter struct {
	random *rand.Rand
	format string
	serial int
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (w *secretWriter) line() string {
	words := []string{pick(w.random, "hit", "fine"), "user=ann", "password=" + secretWord, secretNumber, "BEGIN " + secretWord + " hit END",
		`{"token":"` + secretWord + ` hit"}`, "pass\x1b[0mword=" + secretWord, strings.Repeat("x", w.random.IntN(300))}
	w.random.Shuffle(len(words), func(i, j int) { words[i], words[j] = words[j], words[i] })
	return strings.Join(words[:2+w.random.IntN(len(words)-1)], " ")
}

func (w *secretWriter) record() string {
	line := w.line()
	cut := w.random.IntN(len(line))
	quote := func(text string) string { return strings.ReplaceAll(strconv.Quote(text), `\x1b`, `\u001b`) }
	w.serial++
	switch w.format {
	case "json":
		return `{"user":"ann","token":"` + secretWord + `","m":` + strings.ReplaceAll(quote(line), "=", pick(w.random, "=", `\u003d`)) + "}\n"
	case "cri":
		return "t stdout P " + line[:cut] + "\nt stdout F " + line[cut:] + "\n"
	case "docker":
		return `{"log":` + quote(line[:cut]) + "}\n" + `{"log":` + quote(line[cut:]+"\n") + "}\n"
	case "event":
		return fmt.Sprintf(`{"id":"%d","rule":"up","line":%s,"fields":{"pw":"%s","part":"%s"},"group":{"password":"%[3]s"}}`+"\n",
			w.serial, quote(line+" password="+secretWord), secretWord, secretWord[2:])
	default:
		return line + "\n"
	}
}

func (w *secretWriter) config(hook string) string {
	keys := []string{
		"patterns = " + pick(w.random, "'hit'", "['hit', 'password']", "['hit', 'word=', 'END']"),
		pick(w.random, "", "context_before = 2", "context_after = 2", "context_before = 1\ncontext_after = 1"),
		pick(w.random, "", "cooldown = '300ms'", "cooldown = '1h'", "threshold = 2\nwindow = '1h'", "absent_for = '200ms'"),
		pick(w.random, "", `regex = '(?P<pw>\w+)$'`, `regex = '=(?P<pw>\w+)'`, "unless = 'never'"),
		pick(w.random, "", "group_by = ['pw']", "group_by = ['token', 'pattern']"),
	}
	return redactAll + fileSource + "format = '" + w.format + "'\nmax_line_size = " + pick(w.random, "40", "200", "100000") + "\n" +
		rule(keys...) + markRule + fileSink + hookSink(hook) + "[[sink]]\nname = 'out'\ntype = 'stdout'\nformat = 'text'\n"
}

// Secrets are planted in every format, while writes are split, writers pause, and
// the daemon is reloaded and killed. No part of one may reach any output or the state.
func TestNoSecretGetsPastRedact(t *testing.T) {
	t.Parallel()
	for seed := range uint64(10) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 5))
			w := &secretWriter{random: random, format: []string{"text", "json", "cri", "docker", "event"}[seed%5]}
			r := testenv.StartReceiver(t)
			r.AnswerWith(pick(random, http.StatusOK, http.StatusServiceUnavailable, http.StatusBadRequest))
			h := newHost(t, w.config(r.URL))
			// Many logs, so that one pause catches many lines in their middle.
			rests := make([]string, 20)
			writeToEach := func() {
				for i := range rests {
					text := rests[i] + w.record() + w.record()
					cut := len(text) - random.IntN(len(text)/2)
					h.write(fmt.Sprint("logs/", i, ".log"), text[:cut])
					rests[i] = text[cut:]
				}
			}
			writeToEach()
			h.start()
			var shown strings.Builder
			for round := range 6 {
				writeToEach()
				switch {
				case round == 3:
					time.Sleep(6 * time.Second) // Unfinished lines are searched after five.
				case random.IntN(2) == 0:
					h.reload(w.config(r.URL))
				default:
					h.Kill()
					shown.WriteString(h.Out.String() + h.Err.String())
					h.start()
				}
			}
			h.write("logs/last.log", "mark\n")
			h.until("all is read", func() bool { return strings.Contains(testenv.Read(h.path("hits")), `"rule":"mark"`) })
			status, _ := h.ctl("status", "--json")
			h.Stop(t)
			shown.WriteString(status + h.Out.String() + h.Err.String() + testenv.Read(h.path("hits")))
			for _, request := range r.Requests() {
				shown.WriteString(request.Body)
			}
			testenv.Check(t, filepath.WalkDir(h.path("state"), func(path string, _ fs.DirEntry, err error) error {
				shown.WriteString(testenv.Read(path))
				return err
			}))
			if leak := partOfASecret.FindString(shown.String()); leak != "" || !strings.Contains(shown.String(), "[REDACTED]") {
				t.Errorf("%s: want masks and no secret, and got %q", w.format, leak)
			}
		})
	}
}

func TestARedactThatAReloadAddsReachesAllThatIsStillWaiting(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusNotFound)
	config := fileSource + hitRule + "cooldown = '1h'\n" + rule("patterns = 'later'", "context_before = 2") + hookSink(r.URL)
	h := newHost(t, config).start()
	h.log("hit password="+secretWord, "hit again password="+secretWord)
	h.until("the first is tried", func() bool { return len(r.Requests()) > 0 && h.status().Rules[0].Hits == 2 })
	h.reload(redactAll + config)
	h.log("later")
	h.until("it is read", func() bool { return h.status().Rules[1].Hits == 1 })
	h.Stop(t)
	r.AnswerWith(http.StatusOK)
	h.configure(redactAll + strings.Replace(config, "cooldown = '1h'", "", 1)) // This sends the summary.
	h.start().expect(posted(r), "hit password=[REDACTED]", "later", "hit again password=[REDACTED]")
	mustHave(t, fmt.Sprint(taken(r, "before")), `["hit password=[REDACTED]","hit again password=[REDACTED]"]`)
}
