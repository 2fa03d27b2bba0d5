package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// nats compares a worker with a bare consumer that only acknowledges. The
// server has both cores, as each of them does.
func (b *bench) nats() error {
	program, err := exec.LookPath("nats-server")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/nats-server")
	}
	if err != nil {
		fmt.Println("nats-server is not installed.")
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*daemonLimit)
	defer cancel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	url := "nats://" + listener.Addr().String()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	server := runner{args: []string{program, "-a", "127.0.0.1", "-p", port, "-js", "-sd", filepath.Join(b.dir, "nats")}, cores: "0,1"}.command(ctx)
	if err := errors.Join(listener.Close(), server.Start()); err != nil {
		return err
	}
	defer func() {
		cancel()
		_ = server.Wait()
	}()
	conn, err := nats.Connect(url, nats.RetryOnFailedConnect(true), nats.ReconnectWait(50*time.Millisecond))
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	header("Lines in a message", "Worker, messages a second", "MB/s", "Bare consumer", "Ratio")
	for _, c := range [][2]int{{1, 10}, {100, 64}} {
		if err := b.natsWith(ctx, js, url, c[0], c[1]); err != nil {
			return err
		}
	}
	return nil
}

// timeConsumer makes a consumer and starts its reader. It times that from the
// server's side, until all messages are acknowledged.
func timeConsumer(ctx context.Context, stream jetstream.Stream, durable string, start func(jetstream.Consumer) error) (time.Duration, error) {
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: durable, MaxAckPending: 50_000})
	if err != nil {
		return 0, err
	}
	if err := start(consumer); err != nil {
		return 0, err
	}
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		info, err := consumer.Info(ctx)
		if err != nil || info.NumPending == 0 && info.NumAckPending == 0 {
			return time.Since(began), err
		}
	}
}

// natsWith prints the row for messages of so many lines.
func (b *bench) natsWith(ctx context.Context, js jetstream.JetStream, url string, lines, copies int) error {
	name := fmt.Sprint("LOGS", lines)
	stream, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: name})
	messages := 0
	size := len(b.Text) * copies
	for range copies {
		for group := range slices.Chunk(slices.Collect(bytes.Lines(b.Text)), lines) {
			messages++
			if err == nil {
				_, err = js.PublishAsync(name, bytes.Join(group, nil), jetstream.WithStallWait(time.Minute))
			}
		}
	}
	<-js.PublishAsyncComplete()
	var ours, bare []time.Duration
	for round := 0; round < b.rounds && err == nil; round++ {
		var running jetstream.ConsumeContext
		took, bareErr := timeConsumer(ctx, stream, fmt.Sprint("bare", round), func(c jetstream.Consumer) (err error) {
			running, err = c.Consume(func(m jetstream.Msg) { _ = m.Ack() }, jetstream.PullMaxBytes(6<<20))
			return err
		})
		bare = append(bare, took)
		if running != nil {
			running.Stop()
		}
		s, runErr := b.newDaemonRun()
		took, err = timeConsumer(ctx, stream, fmt.Sprint("worker", round), func(jetstream.Consumer) error {
			return b.startLogkarp(s, fmt.Sprintf("type = 'nats'\nurl = '%s'\nstream = '%s'\nconsumer = 'worker%d'", url, name, round), b.Keywords, "0,1")
		})
		s.stop()
		ours = append(ours, took)
		err = errors.Join(err, bareErr, runErr)
	}
	if err != nil {
		return err
	}
	perSecond := func(d time.Duration) string { return fmt.Sprintf("%.0f", float64(messages)/d.Seconds()) }
	row(fmt.Sprint(lines), perSecond(median(ours)), rate(size, median(ours)), perSecond(median(bare)), ratio(median(bare), median(ours)))
	return js.DeleteStream(ctx, name)
}
