//go:build !hyperscan

package main

import (
	"errors"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

func compileHyperscan(corpus.Workload) (searchFunc, error) {
	return nil, errors.New("libhyperscan-dev is not installed")
}
