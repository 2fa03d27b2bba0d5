package lookback

import (
	"sync/atomic"
	"time"
)

const (
	// A search works for workTime, and then rests for restTime. It sleeps instead
	// of yielding, because on one core only an idle scheduler polls for change events.
	workTime = 2 * time.Millisecond
	restTime = 500 * time.Microsecond
	// backlogRest takes the place of restTime while live matching has a backlog.
	backlogRest = 20 * time.Millisecond
	// stepsPerLook is how many small steps of work go by between two looks at the time.
	stepsPerLook = 64
)

// A Pacer keeps searches behind live matching. Its zero value is ready for use.
type Pacer struct {
	hasBacklog atomic.Bool
	// These two belong to the searcher's goroutine.
	restedAt time.Time
	steps    uint
}

// Backlog says that live matching has much to do. It may be called from any goroutine.
func (p *Pacer) Backlog() { p.hasBacklog.Store(true) }

// step is giveWay for work that takes only microseconds.
func (p *Pacer) step() {
	p.steps++
	if p.steps%stepsPerLook == 0 {
		p.giveWay()
	}
}

// giveWay rests if that is due.
func (p *Pacer) giveWay() {
	if time.Since(p.restedAt) >= workTime {
		p.rest()
	}
}

func (p *Pacer) rest() {
	if p.hasBacklog.Swap(false) {
		time.Sleep(backlogRest)
	} else {
		time.Sleep(restTime)
	}
	p.restedAt = time.Now()
}
