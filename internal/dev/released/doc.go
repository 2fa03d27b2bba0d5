// Package released holds the project to the Go names that it has released.
// Its test file uses each exported name of release d98dbbe with its type, so it
// stops compiling if one is removed or changed. Lines are only ever added to it.
//
// The released configs, flags, event fields, routes and state are tried with
// the binary, in internal/dev/e2e/released_test.go.
package released
