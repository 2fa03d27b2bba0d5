package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"time"
)

// scenes has the lines of things that happen. Each is there as often as it is likely.
type scenes []string

// readScenes reads paragraphs that start with a number. It passes over all others.
func readScenes(path string) (scenes, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var all scenes
	for paragraph := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n\n") {
		first, lines, _ := strings.Cut(paragraph, "\n")
		weight, _ := strconv.Atoi(first)
		for range weight {
			all = append(all, lines+"\n")
		}
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("%s has no scene", path)
	}
	return all, nil
}

// play returns the lines of a random scene.
func (s scenes) play(at time.Time) string {
	return strings.NewReplacer(
		"STAMP", at.UTC().Format(time.RFC3339),
		"NUMBER", strconv.Itoa(1000+rand.IntN(9000)),
		"ADDRESS", fmt.Sprint("203.0.113.", 1+rand.IntN(250)),
	).Replace(s[rand.IntN(len(s))])
}

// day returns the log of the last 24 hours, which were busiest 7 hours ago.
func (s scenes) day(now time.Time) []byte {
	var log []byte
	busiest := now.Add(-7 * time.Hour)
	for at := now.Add(-24 * time.Hour); at.Before(now); {
		log = append(log, s.play(at)...)
		at = at.Add(rand.N(2*time.Minute + min(at.Sub(busiest).Abs()/20, 10*time.Minute)))
	}
	return log
}
