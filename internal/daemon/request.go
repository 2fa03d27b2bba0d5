package daemon

import "context"

// do runs work on the pipeline's goroutine, unless ctx ends before it is free.
func (p *pipeline) do(ctx context.Context, work func()) error { return ask(ctx, p.requests, work) }

// doWhenIdle is like do, and also waits until no task is left and there is room for events.
func (p *pipeline) doWhenIdle(ctx context.Context, work func()) error {
	return ask(ctx, p.idleRequests, work)
}

func ask(ctx context.Context, requests chan<- func(), work func()) error {
	done := make(chan struct{})
	request := func() {
		work()
		close(done)
	}
	select {
	case requests <- request:
		<-done
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
