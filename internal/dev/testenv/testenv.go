// Package testenv gives tests the real things that they run against: other
// programs, loopback servers, certificates and the corpus.
package testenv

import (
	"errors"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// Patience bounds every wait. A passing test never uses it up.
const Patience = 90 * time.Second

// Missing skips the test, or fails it under CI, which has to have everything.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s, and CI must have it", what)
	}
	t.Skip(what)
}

// Program returns the path of a program that the test needs.
func Program(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/lib/systemd/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name+" is not installed")
	return ""
}

// Corpus returns the folder of real logs and lists.
func Corpus(t testing.TB) string {
	t.Helper()
	dir := os.Getenv(corpus.Variable)
	if dir == "" {
		t.Skip(corpus.Variable + " is not set; docs/performance.md says what to put there")
	}
	if _, err := corpus.Load(); err != nil {
		Missing(t, "the corpus is not complete: "+err.Error())
	}
	return dir
}

// Eventually waits until done returns true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for began := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > Patience {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Check fails the test at once if there is an error.
func Check(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// Write replaces a file's content in place, and makes its folder if need be.
func Write(t testing.TB, path, text string) string {
	t.Helper()
	Check(t, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644))
	return path
}

// Append adds to a file, and makes it if need be.
func Append(t testing.TB, path, text string) {
	t.Helper()
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	Check(t, err)
	_, err = f.WriteString(text)
	Check(t, err, f.Close())
}

// Read returns a file's content, or "" if it is missing.
func Read(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

// FreeAddress returns a loopback address for a server that is started later.
// Each has a host of its own within 127.0.0.0/8, where the system has those, so
// that no other socket takes the port in between.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", net.JoinHostPort(net.IPv4(127, byte(1+rand.IntN(250)), byte(rand.IntN(256)), byte(1+rand.IntN(250))).String(), "0"))
	if err != nil {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	Check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// Listening waits until a TCP address accepts connections.
func Listening(t testing.TB, address string) {
	t.Helper()
	Eventually(t, address+" listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}
