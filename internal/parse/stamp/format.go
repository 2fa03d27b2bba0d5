package stamp

import (
	"errors"
	"fmt"
	"strings"
)

// A format is a compiled time_format.
//
// The timefmt package parses only a text that is a stamp and nothing more. So
// the steps find the stamp in its line and collect its values, and timefmt then
// says what those mean.
type format struct {
	steps []step
	// layout has the directives of the collected values, each before a space.
	layout   string
	yearless bool
}

// A step matches one directive or one byte of a format.
type step struct {
	kind stepKind
	// char is the directive's letter, or the literal byte.
	char byte
	// width is the most digits that a number has.
	width int
}

type stepKind uint8

const (
	literalStep stepKind = iota
	spaceStep
	numberStep
	nameStep
	fractionStep
	zoneStep
	epochStep
)

// CheckFormat returns an error if text is not a valid time_format.
func CheckFormat(text string) error {
	if text == "" || text == FormatAuto || text == FormatNone {
		return nil
	}
	_, err := compileFormat(text)
	return err
}

func compileFormat(text string) (*format, error) {
	if text == FormatUnix {
		text = "%s"
	}
	const example = `"%Y-%m-%d %H:%M:%S"`
	if !strings.Contains(text, "%") {
		if strings.Contains(text, "2006") || strings.Contains(text, "15:04") {
			return nil, fmt.Errorf("time_format %q is a Go layout: write it as for strptime, like %s", text, example)
		}
		return nil, fmt.Errorf(`time_format %q has no directive: use "auto", "none", "unix", or a strptime format like %s`, text, example)
	}
	f := new(format)
	if err := f.addSteps(strings.TrimSpace(text)); err != nil {
		return nil, fmt.Errorf("time_format %q %w", text, err)
	}
	if err := f.checkParts(); err != nil {
		return nil, fmt.Errorf("time_format %q %w", text, err)
	}
	f.yearless = !f.has("Yy")
	return f, nil
}

func (f *format) addSteps(text string) error {
	for text != "" {
		char := text[0]
		text = text[1:]
		switch char {
		case ' ', '\t':
			text = strings.TrimLeft(text, " \t")
			f.steps = append(f.steps, step{kind: spaceStep})
		case '%':
			// Padding and widths, as in %-d, %3N and %:z, matter only for writing.
			text = strings.TrimLeft(text, "-_:0369")
			if text == "" {
				return errors.New("ends in the middle of a directive")
			}
			if err := f.addDirective(text[0]); err != nil {
				return err
			}
			text = text[1:]
		default:
			f.steps = append(f.steps, step{kind: literalStep, char: char})
		}
	}
	return nil
}

func (f *format) addDirective(char byte) error {
	if long := expand(char); long != "" {
		return f.addSteps(long)
	}
	s := step{char: char}
	switch char {
	case 'Y':
		s = step{numberStep, char, 4}
	case 'j':
		s = step{numberStep, char, 3}
	case 'y', 'm', 'd', 'H', 'I', 'M', 'S':
		s = step{numberStep, char, 2}
	case 'a', 'b', 'p':
		s.kind = nameStep
	case 'f':
		s.kind = fractionStep
	case 'z':
		s.kind = zoneStep
	case 's':
		s.kind = epochStep
	case '%':
		s.kind = literalStep
	default:
		return fmt.Errorf("has the unknown directive %q", []byte{'%', char})
	}
	if s.kind == numberStep || s.kind == nameStep {
		if f.has(string(char)) {
			return fmt.Errorf("has %%%c twice (%%m is the month, and %%M the minute)", char)
		}
		f.layout += "%" + string(char) + " "
	}
	f.steps = append(f.steps, s)
	return nil
}

// expand returns what a directive is short for, or reads the same as, or else "".
func expand(char byte) string {
	return map[byte]string{
		'F': "%Y-%m-%d", 'D': "%m/%d/%y", 'x': "%m/%d/%y", 'v': "%d-%b-%Y",
		'T': "%H:%M:%S", 'X': "%H:%M:%S", 'R': "%H:%M", 'r': "%I:%M:%S %p",
		'c': "%a %b %d %T %Y", '+': "%a %b %d %T %z %Y",
		'e': "%d", 'k': "%H", 'l': "%I", 'A': "%a", 'B': "%b", 'h': "%b", 'P': "%p",
		'L': "%f", 'N': "%f", 'Z': "%z", 't': " ", 'n': " ",
	}[char]
}

// has reports whether the format has any of the directives.
func (f *format) has(directives string) bool {
	for _, s := range f.steps {
		if s.kind != literalStep && strings.IndexByte(directives, s.char) >= 0 {
			return true
		}
	}
	return false
}

// checkParts makes sure that the format gives a moment, at least to the minute.
func (f *format) checkParts() error {
	switch {
	case f.has("s") && f.layout != "":
		return errors.New("has %s, which is the whole time, and other parts too")
	case f.has("s"):
		return nil
	case f.has("j") && !f.has("Yy"):
		return errors.New("has %j, which needs a year")
	case !f.has("j") && (!f.has("mb") || !f.has("d")):
		return errors.New("needs a month (%m or %b) and a day (%d)")
	case !f.has("HI") || !f.has("M"):
		return errors.New("needs an hour (%H) and a minute (%M)")
	case f.has("I") && !f.has("p"):
		return errors.New("has %I, which needs %p: %H is the hour of 24")
	}
	return nil
}
