package matcher_test

import (
	"fmt"
	"log"

	"github.com/logkarp/logkarp/matcher"
)

func Example() {
	patterns := []matcher.Pattern{
		{Text: "out of memory", IgnoreCase: true},
		{Text: "203.0.113.9", WholeWord: true},
	}
	m, err := matcher.Compile(patterns)
	if err != nil {
		log.Fatal(err)
	}
	text := []byte("203.0.113.99 is fine; 203.0.113.9 is Out Of Memory")
	for _, found := range m.FindAll(text) {
		fmt.Printf("%s at %d\n", patterns[found.Pattern].Text, found.Start)
	}
	// Output:
	// 203.0.113.9 at 22
	// out of memory at 37
}

func ExampleMatcher_Each() {
	m, err := matcher.Compile([]matcher.Pattern{{Text: "AA"}})
	if err != nil {
		log.Fatal(err)
	}
	n := 0
	m.Each([]byte("AAAAA"), func(matcher.Match) bool {
		n++
		return true
	})
	fmt.Println(n, "overlapping occurrences,", m.Stats().Hits, "verified")
	// Output: 4 overlapping occurrences, 4 verified
}

func ExampleMatcher_Contains() {
	m, err := matcher.Compile([]matcher.Pattern{{Text: "ошибка", IgnoreCase: true}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Contains([]byte("ОШИБКА 17")))
	// Output: true
}
