package scan

import (
	"fmt"
	"io"
	"time"
)

// A printer writes the output of all inputs, in their order.
type printer struct {
	*scan
	bar    *progress
	result Result
	// linesBefore is the number of lines in the current input's jobs so far.
	linesBefore int64
	// hasGroup says that a group of context has been printed.
	hasGroup bool
	buf      []byte
}

func newPrinter(s *scan) *printer { return &printer{scan: s, bar: newProgress(s.Stderr, s.Inputs)} }

func (p *printer) print(inputs <-chan *openInput) (Result, error) {
	defer p.bar.stop()
	for opened := range inputs {
		if err := p.printInput(opened); err != nil {
			return p.result, err
		}
		if p.Mode == Quiet && p.result.Selected > 0 {
			break
		}
	}
	return p.result, nil
}

// printInput writes the output of one input, closes it, and adds it to the result.
func (p *printer) printInput(opened *openInput) error {
	var selected uint64
	readErr := opened.err
	p.linesBefore = 0
	for j := range opened.jobs {
		if err := p.drain(j, opened); err != nil {
			return err
		}
		selected += j.selected
		p.linesBefore += j.lines
		if readErr == nil {
			readErr = j.err
		}
	}
	p.bar.finished(opened.input)
	if opened.file != nil {
		_ = opened.file.Close()
	}
	p.result.Selected += selected
	if opened.err == nil {
		if err := p.write(p.outcome(opened.input, selected)); err != nil {
			return err
		}
	}
	if readErr != nil {
		p.result.Failed = true
		if !p.NoMessages {
			p.bar.clear()
			opened.input.ReportUnreadable(p.Stderr, readErr)
		}
	}
	return nil
}

// outcome returns what is printed once an input has been read, if anything.
func (p *printer) outcome(in *Input, selected uint64) (text []byte) {
	switch {
	case p.Mode == Count:
		if p.Layout.Names {
			text = p.Layout.appendName(nil, in, selectedMark)
		}
		return fmt.Appendf(text, "%d\n", selected)
	case p.Mode == NamesWith && selected > 0, p.Mode == NamesWithout && selected == 0:
		return p.Layout.appendName(nil, in, '\n')
	default:
		return nil
	}
}

// drain prints a job's output as it comes.
func (p *printer) drain(j *job, opened *openInput) error {
	for {
		select {
		case out, ok := <-j.out:
			if !ok {
				p.bar.reached(j.part.Offset())
				return nil
			}
			if err := p.printChunk(&out); err != nil {
				return err
			}
			select {
			case p.printed <- out:
			default:
			}
		case <-p.bar.tick:
			if opened.file != nil {
				// The file's own offset shows the progress through an archive too.
				at, _ := opened.file.Seek(0, io.SeekCurrent)
				p.bar.reached(at)
			}
			p.bar.draw(time.Now())
		}
	}
}

func (p *printer) printChunk(c *chunk) error {
	if len(c.numbers) == 0 && !c.opensGroup {
		return p.write(c.text)
	}
	p.buf = p.buf[:0]
	if c.opensGroup && p.hasGroup {
		p.buf = p.Layout.appendSeparator(p.buf)
	}
	p.hasGroup = p.hasGroup || c.opensGroup
	p.buf = c.appendNumbered(p.buf, p.linesBefore)
	return p.write(p.buf)
}

func (p *printer) write(text []byte) error {
	if len(text) == 0 {
		return nil
	}
	if p.Layout.Terminal {
		p.bar.clear()
	}
	_, err := p.Stdout.Write(text)
	return err
}
