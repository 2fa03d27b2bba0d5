package scan

import (
	"fmt"
	"io"
	"time"

	"github.com/logkarp/logkarp/internal/plaintext"
)

// print writes the output of all inputs, in their order.
func (s *scan) print(inputs <-chan *openInput) (Result, error) {
	bar := newProgress(s.Stderr, s.Inputs)
	defer bar.stop()
	var result Result
	for opened := range inputs {
		if err := s.printInput(opened, bar, &result); err != nil {
			return result, err
		}
	}
	return result, nil
}

// printInput writes the output of one input, closes it, and adds it to result.
func (s *scan) printInput(opened *openInput, bar *progress, result *Result) error {
	var selected uint64
	readErr := opened.err
	for j := range opened.jobs {
		if err := s.drain(j, opened, bar); err != nil {
			return err
		}
		selected += j.selected
		if readErr == nil {
			readErr = j.err
		}
	}
	bar.finished(opened.input)
	if opened.file != nil {
		_ = opened.file.Close()
	}
	result.Selected += selected
	if s.Mode == Count && opened.err == nil {
		bar.clear()
		line := fmt.Appendf(s.appendName(nil, opened.input), "%d\n", selected)
		if _, err := s.Stdout.Write(line); err != nil {
			return err
		}
	}
	if readErr != nil {
		bar.clear()
		result.Failed = true
		opened.input.ReportUnreadable(s.Stderr, readErr)
	}
	return nil
}

// drain prints a job's output as it comes.
func (s *scan) drain(j *job, opened *openInput, bar *progress) error {
	for {
		select {
		case out, ok := <-j.out:
			if !ok {
				bar.reached(j.part.Offset())
				return nil
			}
			if s.printer.Terminal {
				bar.clear()
			}
			if _, err := s.Stdout.Write(out); err != nil {
				return err
			}
			select {
			case s.printed <- out:
			default:
			}
		case <-bar.tick:
			if opened.file != nil {
				// The file's own offset shows the progress through an archive too.
				at, _ := opened.file.Seek(0, io.SeekCurrent)
				bar.reached(at)
			}
			bar.draw(time.Now())
		}
	}
}

// appendName appends the input's path and a colon, if names are printed.
func (s *scan) appendName(dst []byte, in *Input) []byte {
	switch {
	case !s.Names:
		return dst
	case s.printer.Terminal:
		return append(plaintext.AppendVisible(dst, in.Path), ':')
	default:
		return append(append(dst, in.Path...), ':')
	}
}
