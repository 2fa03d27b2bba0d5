//go:build hyperscan

package main

/*
#cgo LDFLAGS: -lhs
#include <stdlib.h>
#include <hs/hs.h>

static int on_match(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *count) {
	++*(long *)count;
	return 0;
}

static long count_matches(hs_database_t *db, hs_scratch_t *scratch, const char *text, unsigned size) {
	long count = 0;
	return hs_scan(db, text, size, 0, scratch, on_match, &count) == HS_SUCCESS ? count : -1;
}
*/
import "C"

import (
	"errors"
	"unsafe"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// compileHyperscan frees nothing, because the process ends after one search.
func compileHyperscan(w corpus.Workload) (searchFunc, error) {
	n := len(w.Patterns)
	texts := make([]*C.char, n)
	sizes := make([]C.size_t, n)
	flags := make([]C.uint, n)
	ids := make([]C.uint, n)
	for i, pattern := range w.Patterns {
		texts[i] = C.CString(pattern)
		sizes[i] = C.size_t(len(pattern))
		ids[i] = C.uint(i)
		if w.IgnoreCase {
			flags[i] = C.HS_FLAG_CASELESS
		}
	}
	var db *C.hs_database_t
	var problem *C.hs_compile_error_t
	var scratch *C.hs_scratch_t
	if C.hs_compile_lit_multi(&texts[0], &flags[0], &ids[0], &sizes[0], C.uint(n), C.HS_MODE_BLOCK, nil, &db, &problem) != C.HS_SUCCESS {
		return nil, errors.New(C.GoString(problem.message))
	}
	if C.hs_alloc_scratch(db, &scratch) != C.HS_SUCCESS {
		return nil, errors.New("no scratch space")
	}
	return func(text []byte) int {
		return int(C.count_matches(db, scratch, (*C.char)(unsafe.Pointer(&text[0])), C.uint(len(text))))
	}, nil
}
