package syslog

import (
	"bytes"
	"context"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/logkarp/logkarp/internal/listen"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxDatagram is more than UDP allows, and than a Unix socket does by default.
const maxDatagram = 256 << 10

// receive reads datagrams, each of which is one message.
func (s *server) receive(socket *listen.Socket, gate *readGate) {
	var received atomic.Bool
	if udp, ok := socket.Packets.(*net.UDPConn); ok {
		_ = udp.SetReadBuffer(8 << 20) // The kernel grants as much as net.core.rmem_max allows.
		var group sync.WaitGroup
		defer group.Wait()
		drops := feed.Start(&group, func(ctx context.Context) { s.watchDrops(ctx, socket, &received) })
		defer drops.Stop()
	}
	buf := make([]byte, maxDatagram+1)
	for gate.beforeRead(time.Time{}) {
		n, peer, err := socket.Packets.ReadFrom(buf)
		s.noteResult(err)
		received.Store(true)
		raw := trimFrame(buf[:max(n, 0)])
		if len(raw) == 0 {
			continue
		}
		f := parseFragment(bytes.Clone(raw), s.newKey(), peer)
		if n > maxDatagram {
			s.gap("a datagram of more than 256 KiB was cut off")
			f.Piece = record.Paused
			f.Anew = true
			f.Overdue = true
			f.Abandoned = true
		}
		s.fragments <- f
	}
}

// watchDrops reports the datagrams for which the kernel had no room. It looks
// only while there is traffic, and once more at the end.
func (s *server) watchDrops(ctx context.Context, socket *listen.Socket, received *atomic.Bool) {
	var reported uint64
	for running := true; running; {
		running = feed.Sleep(ctx, time.Second)
		if !received.Swap(false) && !hasInput(socket) {
			continue
		}
		dropped := droppedDatagrams(socket)
		if dropped > reported {
			s.host.Gap(s.sourceName(), "the kernel dropped datagrams because the socket's buffer was full; raise net.core.rmem_max, or use TCP",
				"datagrams", dropped-reported)
			reported = dropped
		}
	}
}

// droppedDatagrams returns Linux's count for a UDP socket, or 0 where there is none.
func droppedDatagrams(socket *listen.Socket) uint64 {
	const inodeColumn, dropsColumn = 9, 12
	raw, err := socket.SyscallConn()
	if err != nil {
		return 0
	}
	var stat unix.Stat_t
	_ = raw.Control(func(fd uintptr) { _ = unix.Fstat(int(fd), &stat) })
	inode := strconv.FormatUint(stat.Ino, 10)
	for _, path := range []string{"/proc/self/net/udp", "/proc/self/net/udp6"} {
		table, _ := os.ReadFile(path)
		for line := range strings.Lines(string(table)) {
			columns := strings.Fields(line)
			if len(columns) > dropsColumn && columns[inodeColumn] == inode {
				dropped, _ := strconv.ParseUint(columns[dropsColumn], 10, 64)
				return dropped
			}
		}
	}
	return 0
}
