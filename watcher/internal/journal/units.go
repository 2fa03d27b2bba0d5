package journal

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// coredumpMessage is the MESSAGE_ID of systemd-coredump's report of a crash.
const coredumpMessage = "fc2e22bc6ee647b6b90729ab34a250b1"

// A unitFilter selects entries as journalctl --unit does. That option itself is
// of no use here, because it expands a glob only once, at the start.
type unitFilter struct {
	// patterns are in the syntax of [path.Match].
	patterns []string
}

func newUnitFilter(units []string) unitFilter {
	// In a unit's name, a backslash stands for itself.
	syntax := strings.NewReplacer(`\`, `\\`, "[!", "[^", "[:digit:]", "0-9", "[:xdigit:]", "0-9a-fA-F",
		"[:lower:]", "a-z", "[:upper:]", "A-Z", "[:alpha:]", "a-zA-Z", "[:alnum:]", "0-9a-zA-Z")
	var f unitFilter
	for _, unit := range units {
		if !strings.ContainsAny(unit, "*?[") {
			unit = fullUnitName(unit)
		}
		f.patterns = append(f.patterns, syntax.Replace(unit))
	}
	return f
}

// selects reports whether an entry is from one of the units, or about one and
// from a sender that systemd trusts to say so.
func (f unitFilter) selects(e *journalEntry) bool {
	switch {
	case len(f.patterns) == 0:
		return true
	case f.matches(e.get("_SYSTEMD_UNIT")) || f.matches(e.get("_SYSTEMD_SLICE")):
		return true
	case f.matches(e.get("UNIT")) && (e.get("_PID") == "1" || e.get("_SYSTEMD_CGROUP") == "/init.scope"):
		return true
	case e.get("_UID") != "0":
		return false
	default:
		return f.matches(e.get("OBJECT_SYSTEMD_UNIT")) || e.get("MESSAGE_ID") == coredumpMessage && f.matches(e.get("COREDUMP_UNIT"))
	}
}

func (f unitFilter) matches(unit string) bool {
	return unit != "" && slices.ContainsFunc(f.patterns, func(pattern string) bool {
		matched, _ := path.Match(pattern, unit) // A bad pattern was refused by check.
		return matched
	})
}

// check returns an error for a glob that could never match.
func (f unitFilter) check() error {
	for _, pattern := range f.patterns {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("units: %q is not a valid glob", pattern)
		}
	}
	return nil
}

// fullUnitName completes a name as systemd's commands do: "ssh" is
// "ssh.service", "/home" is "home.mount", and "/dev/sda" is "dev-sda.device".
func fullUnitName(name string) string {
	if path.IsAbs(name) {
		name = path.Clean(name)
		suffix := ".mount"
		if strings.HasPrefix(name, "/dev/") || strings.HasPrefix(name, "/sys/") {
			suffix = ".device"
		}
		if name != "/" {
			name = name[1:]
		}
		return escapeUnitName(name, ":_.") + suffix
	}
	name = escapeUnitName(name, `:_.-@\`)
	switch path.Ext(name) {
	case ".service", ".socket", ".target", ".device", ".mount", ".automount", ".swap", ".timer", ".path", ".slice", ".scope":
		return name
	default:
		return name + ".service"
	}
}

// escapeUnitName keeps letters, digits and the allowed signs.
func escapeUnitName(name, allowed string) string {
	var escaped strings.Builder
	for _, c := range []byte(name) {
		isAlphanumeric := c >= '0' && c <= '9' || c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z'
		switch {
		case c == '/':
			escaped.WriteByte('-')
		case isAlphanumeric || strings.IndexByte(allowed, c) >= 0:
			escaped.WriteByte(c)
		default:
			fmt.Fprintf(&escaped, `\x%02x`, c)
		}
	}
	return escaped.String()
}
