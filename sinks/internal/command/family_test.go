package command

import "testing"

func TestAZombieOrAGarbledStatIsNotLive(t *testing.T) {
	for _, line := range []string{"", "7 (sh) Z 1 2 3 0", "7 (sh) S 1 2", "7 (sh) S 1 x 3"} {
		if _, live := parseStat(line); live {
			t.Errorf("%q is live", line)
		}
	}
}

func FuzzAProcessNameCannotChangeItsStat(f *testing.F) {
	f.Add("sh")
	f.Add("a) Z 9 9 9 (\n")
	f.Fuzz(func(t *testing.T, name string) {
		stat, live := parseStat("7 (" + name + ") S 1 2 3 0 -1\n")
		if !live || stat != (processStat{parent: 1, group: 2, session: 3}) {
			t.Errorf("got %+v, %v", stat, live)
		}
	})
}
