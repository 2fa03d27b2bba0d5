//go:build !linux

package main

import (
	"errors"
	"os/exec"
	"time"
)

func timeOnCores(*exec.Cmd, string) (time.Duration, error) {
	return 0, errors.New("the benchmarks need Linux")
}
