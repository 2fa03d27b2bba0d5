package configs

import (
	"errors"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

// validateCommand checks the program, and makes a path to it absolute. The
// templates of its arguments are checked when the sink is made.
func (s *Sink) validateCommand(t table) {
	t.need("command", len(s.Command) > 0)
	if len(s.Command) == 0 {
		return
	}
	program := s.Command[0]
	switch {
	case slices.ContainsFunc(s.Command, func(word string) bool { return strings.Contains(word, "\x00") }):
		t.fail("command", "command holds a NUL, which no program can be given")
	case program == "":
		t.fail("command", "command has to start with a program")
	case isTemplate(program):
		t.fail("command", `the program is fixed, so it cannot hold a template: write each argument as an item of its own, as in ["ban", "{{.Fields.ip}}"]`)
	default:
		s.Command = slices.Clone(s.Command)
		if strings.Contains(program, "/") {
			s.Command[0] = anchorPath(t.doc.folder, program)
		}
		warnAboutProgram(t, s.Command[0])
		warnAboutSecondParsing(t, s.Command)
		if half := halfTemplate().FindStringSubmatch(strings.Join(s.Command, " ")); half != nil {
			t.warn("command", "%s is passed as it stands: a template has two braces, as in {%[1]s}", half[1])
		}
	}
}

var halfTemplate = lazy.Regexp(`(?:^|[^{])(\{\.[A-Z][\w.]*\})`)

func isTemplate(word string) bool { return strings.Contains(word, "{{") }

// warnAboutProgram only warns, because the program may be installed later, or
// be there only for the daemon's user.
func warnAboutProgram(t table, program string) {
	_, err := exec.LookPath(program)
	if err == nil {
		return
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	hint := ""
	if strings.ContainsAny(program, " $~") {
		hint = "; there is no shell, so nothing is expanded, and each argument is an item of its own"
	}
	t.warn("command", "%q cannot be run, and its events wait until it can: %v%s", program, err, hint)
}

// warnAboutSecondParsing names the well-known programs that read a template's
// value as code. They may stand behind another, such as sudo or env.
func warnAboutSecondParsing(t table, command []string) {
	for i, word := range command {
		name := filepath.Base(word)
		args := command[i+1:]
		var isCode bool
		switch strings.TrimRight(name, "0123456789.") {
		case "sh", "ash", "bash", "dash", "ksh", "zsh", "fish", "python":
			isCode = isTemplate(scriptAfter('c', args))
		case "perl", "ruby", "node":
			isCode = isTemplate(scriptAfter('e', args))
		case "nft", "ssh":
			// These join all their arguments. Their names are also plain words, as in "ban ssh ADDRESS".
			isProgram := i == 0 || name != word || isWrapper(command[0])
			isCode = isProgram && slices.ContainsFunc(args, isTemplate)
		}
		if isCode {
			t.warn("command", "%s reads an argument that has a template as code, so log text could run commands: pass the value to a script, as an argument of its own", name)
			return
		}
	}
}

func isWrapper(program string) bool {
	return slices.Contains([]string{"sudo", "doas", "env", "nice", "timeout"}, filepath.Base(program))
}

// scriptAfter returns the script that follows an option such as -c or -ec, or "".
func scriptAfter(letter rune, args []string) string {
	found := false
	for _, arg := range args {
		isOption := strings.HasPrefix(arg, "-")
		if found && !isOption {
			return arg
		}
		if isOption && !strings.HasPrefix(arg, "--") && strings.ContainsRune(arg, letter) {
			found = true
		}
	}
	return ""
}
