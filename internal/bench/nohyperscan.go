//go:build !hyperscan

package main

import (
	"errors"

	"github.com/logkarp/logkarp/internal/corpus"
)

func compileHyperscan(corpus.Workload) (searchFunc, error) {
	return nil, errors.New("libhyperscan-dev is not installed")
}
