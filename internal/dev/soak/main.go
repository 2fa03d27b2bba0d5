// Command soak tortures the real binary, and then accounts for every line.
//
// Writers number their lines, and each line is a hit. They pause in the middle
// of lines. Meanwhile the logs are rotated in every style, the file sink is
// rotated, the daemon is killed and reloaded, its sources are edited while it is
// down, and the webhook fails, hangs and answers 429. The seed
// fixes what is done after how many lines. Where that meets the daemon is up to
// the scheduler.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// A plan is what the flags ask for.
type plan struct {
	binary, dir             string
	seed                    uint64
	lines, kills, rotations int
	limit                   time.Duration
}

func main() {
	var p plan
	flag.StringVar(&p.binary, "binary", "bin/logkarp", "the logkarp to test")
	flag.Uint64Var(&p.seed, "seed", 1, "of the random choices")
	flag.IntVar(&p.lines, "lines", 600_000, "to write, in all")
	flag.IntVar(&p.kills, "kills", 30, "with SIGKILL")
	flag.IntVar(&p.rotations, "rotations", 90, "of the logs, in all")
	flag.DurationVar(&p.limit, "limit", 30*time.Minute, "after which the run fails")
	flag.Parse()

	var err error
	p.dir, err = os.MkdirTemp("", "logkarp-soak-")
	if err == nil {
		err = p.run()
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "soak: FAILED: %v\nthe files are kept in %s\n", err, p.dir)
		os.Exit(1)
	}
	_ = os.RemoveAll(p.dir)
}

func (p plan) run() error {
	ctx, cancel := context.WithTimeout(context.Background(), p.limit)
	defer cancel()
	began := time.Now()
	perLog := p.lines/len(styles()) + 1
	receiver := newReceiver(len(styles()), perLog, p.seed)
	defer receiver.Close()
	// The logs are there from the start. Were one made and rotated before the
	// daemon had stored it, nothing would lead to a rotation with an unusual name.
	if err := p.createLogs(); err != nil {
		return err
	}
	d := &daemon{plan: p, url: receiver.URL}
	if err := d.start(); err != nil {
		return err
	}
	defer func() { _ = d.kill() }()
	if err := d.await(ctx, func(status) bool { return true }); err != nil {
		return err
	}

	// Writers wait for the torture, so that it is spread over all of their lines.
	var allowed atomic.Int64
	var writers sync.WaitGroup
	errs := make([]error, len(styles())+1)
	for i, style := range styles() {
		w := &writer{index: i, style: style, dir: p.dir, random: rand.New(rand.NewPCG(p.seed, uint64(i)))}
		writers.Go(func() { errs[i] = w.run(ctx, perLog, p.rotations/len(styles())+1, &allowed) })
	}
	errs[len(styles())] = d.torture(ctx, perLog, &allowed)
	allowed.Store(int64(perLog))
	writers.Wait()
	if err := errors.Join(errs...); err != nil {
		return err
	}
	receiver.calm.Store(true)
	if err := d.drain(ctx, receiver); err != nil {
		return err
	}
	return p.report(d, receiver, perLog, began)
}

func (p plan) createLogs() error {
	err := os.MkdirAll(filepath.Join(p.dir, "logs"), 0o700)
	for i := range styles() {
		w := writer{index: i, dir: p.dir}
		err = errors.Join(err, os.WriteFile(w.path(), nil, 0o600))
	}
	return err
}

// report prints what both sinks got, and returns an error if the guarantee is broken.
func (p plan) report(d *daemon, receiver *receiver, perLog int, began time.Time) error {
	file, err := audit(filepath.Join(p.dir, "out"), len(styles()), perLog)
	if err != nil {
		return err
	}
	hook := receiver.ledger
	file.noteLosses()
	fmt.Printf("soak: seed %d, %d lines, %d kills, %d rotations, %d reloads, %d edits while down, %v\n", p.seed, perLog*len(styles()), p.kills,
		(p.rotations/len(styles())+1)*len(styles()), d.reloads, d.edits, time.Since(began).Round(time.Second))
	fmt.Printf("file sink: %d lost, %d repeated, %d out of order, %d torn\n", file.lost(), file.repeated, file.disordered, file.torn)
	fmt.Printf("webhook:   %d lost, %d repeated, %d with another id; %d requests made to fail\n", hook.lost(), hook.repeated, hook.renamed, receiver.failures)
	if file.lost()+file.repeated+file.disordered+file.torn+hook.lost()+hook.renamed+hook.torn > 0 {
		return fmt.Errorf("the guarantee is broken: %v %v", file.examples, hook.examples)
	}
	if gaps := strings.Count(testenv.Read(filepath.Join(p.dir, "stderr")), "no copy was found"); gaps > 0 {
		return fmt.Errorf("nothing is lost, but the daemon has reported %d gaps", gaps)
	}
	if !slices.EqualFunc(file.ids, hook.ids, slices.Equal) {
		return errors.New("the two sinks have different ids for one line")
	}
	return nil
}
