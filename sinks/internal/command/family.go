package command

import (
	"os"
	"strconv"
	"strings"
	"syscall"
)

// A family is a program and the processes that stem from it. Its process group
// does not hold them all: timeout(1), for one, makes a group of its own.
type family struct {
	// leader is the program's id, and so that of its session and its process group.
	leader  int
	members map[int]processStat
}

// A processStat is what /proc/PID/stat says of a process.
type processStat struct {
	parent, group, session int
}

func newFamily(leader int) *family { return &family{leader: leader} }

// signal sends a signal once to each member. One that has just ended is no error.
func (f *family) signal(signal syscall.Signal) {
	f.update()
	_ = syscall.Kill(-f.leader, signal)
	for pid, stat := range f.members {
		if stat.group != f.leader {
			_ = syscall.Kill(pid, signal)
		}
	}
}

func (f *family) isAlive() bool {
	f.update()
	return len(f.members) > 0
}

// update finds the members: those of the session, those found earlier, whose
// parents may have ended since, and the descendants of both.
func (f *family) update() {
	processes := liveProcesses()
	members := map[int]processStat{}
	for known := -1; known < len(members); {
		known = len(members)
		for pid, stat := range processes {
			_, wasMember := f.members[pid]
			_, isChild := members[stat.parent]
			if stat.session == f.leader || wasMember || isChild {
				members[pid] = stat
			}
		}
	}
	f.members = members
}

// liveProcesses returns none where there is no /proc. The process group is then
// all that is signalled.
func liveProcesses() map[int]processStat {
	processes := map[int]processStat{}
	// A /proc of another PID namespace has ids that mean other processes here.
	if self, _ := os.Readlink("/proc/self"); self != strconv.Itoa(os.Getpid()) {
		return processes
	}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		line, _ := os.ReadFile("/proc/" + entry.Name() + "/stat") // It may have ended.
		if stat, live := parseStat(string(line)); live {
			processes[pid] = stat
		}
	}
	return processes
}

// parseStat reads "PID (NAME) STATE PARENT GROUP SESSION …", in which the name
// may hold anything. A zombie is not live.
func parseStat(line string) (stat processStat, live bool) {
	fields := strings.Fields(line[strings.LastIndexByte(line, ')')+1:])
	if len(fields) < 4 || fields[0] == "Z" {
		return processStat{}, false
	}
	for i, id := range []*int{&stat.parent, &stat.group, &stat.session} {
		number, err := strconv.Atoi(fields[1+i])
		if err != nil {
			return processStat{}, false
		}
		*id = number
	}
	return stat, true
}
