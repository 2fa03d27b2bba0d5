// Package e2e holds the tests that run the real binary.
package e2e
