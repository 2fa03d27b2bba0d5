// Package rules turns records into events.
//
// A [Set] is the compiled rules of one config. It never changes, so a reload
// builds another while the first is in use.
//
// A [Finder] applies a set to blocks, in one pass for all rules, and allocates
// nothing for a whole record with no hit. Only a record in which a pattern may occur
// is taken apart by package parse, searched text by text, and checked against
// its rules' trees from package condition. The result is a [Found], from which
// events are built, with their secrets masked by package redact.
//
// An [Engine] adds what takes memory of the past: context, the daemon's own
// output in package echo, and thresholds, cooldowns, absence and sequences in
// package timed, by the stamps that package logtime reads.
//
// The package does no I/O, and links no network code.
package rules
