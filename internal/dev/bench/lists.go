package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// lists measures whole processes that match by address, on one core.
func (b *bench) lists() error {
	header("What", "Lines", "Time", "Resident", "Against", "Lines", "Time", "Times as fast")
	return errors.Join(b.addressesAgainstWords(), b.networksAgainstGrepcidr(), b.millionNetworks())
}

func (b *bench) scanAddresses(list, text string) runner {
	return b.scan("--match", "address", "-f", list, text)
}

func (b *bench) addressesAgainstWords() error {
	list, err := b.write("addresses.txt", b.Addresses.List())
	if err != nil {
		return err
	}
	r := b.compare(b.scanAddresses(list, b.text), b.scan("-w", "-f", list, b.text))
	if err := agree(r[1]); err != nil {
		return err
	}
	return listRow(fmt.Sprint(len(b.Addresses.Patterns), " addresses"), r[0], "`-w`", r[1])
}

func (b *bench) networksAgainstGrepcidr() error {
	list, networks, err := b.publishedNetworks()
	if err != nil {
		return err
	}
	plain, err := b.write("networks.txt", corpus.Workload{Patterns: networks}.List())
	if err != nil {
		return err
	}
	r := b.compare(b.scanAddresses(list, b.text), runner{args: []string{"grepcidr", "-c", "-f", plain, b.text}})
	return listRow(fmt.Sprint(len(networks), " networks"), r[0], "grepcidr", r[1])
}

// publishedNetworks returns the path and the entries of a MISP warning list,
// which is generated if the corpus is.
func (b *bench) publishedNetworks() (path string, networks []string, err error) {
	var file struct {
		List []string `json:"list"`
	}
	if !b.Real {
		file.List = randomNetworks(40_000)
		data, _ := json.Marshal(file) // Strings always marshal.
		path, err = b.write("networks.json", data)
		return path, file.List, err
	}
	path = filepath.Join(os.Getenv(corpus.Variable), "lists", "vpn-ipv4.json")
	data, err := os.ReadFile(path)
	if err != nil {
		return "", nil, err
	}
	if err := json.Unmarshal(data, &file); err != nil {
		return "", nil, fmt.Errorf("%s: %w", path, err)
	}
	return path, file.List, nil
}

func (b *bench) millionNetworks() error {
	list, listErr := b.write("million-networks.txt", corpus.Workload{Patterns: randomNetworks(1_000_000)}.List())
	empty, emptyErr := b.write("empty.log", nil)
	if err := errors.Join(listErr, emptyErr); err != nil {
		return err
	}
	ours := b.compare(b.scanAddresses(list, empty))[0]
	if err := agree(ours); err != nil {
		return err
	}
	row("loading a million networks", "-", seconds(ours.time), fmt.Sprint(ours.peak, " MB"), "-", "-", "-", "-")
	return nil
}

// randomNetworks returns different IPv4 networks, from /20 to /28, in no order.
func randomNetworks(count int) []string {
	random := rand.New(rand.NewPCG(1, 2))
	seen := make(map[netip.Prefix]bool, count)
	networks := make([]string, 0, count)
	for len(networks) < count {
		var octets [4]byte
		binary.BigEndian.PutUint32(octets[:], random.Uint32())
		network := netip.PrefixFrom(netip.AddrFrom4(octets), 20+random.IntN(9)).Masked()
		if !seen[network] {
			seen[network] = true
			networks = append(networks, network.String())
		}
	}
	return networks
}

// listRow shows both counts, because tools differ on what is an address.
func listRow(what string, ours result, against string, peer result) error {
	if err := agree(ours); err != nil {
		return err
	}
	cells := []string{what, ours.output(), seconds(ours.time), fmt.Sprint(ours.peak, " MB"), against}
	if peer.failure != "" {
		row(append(cells, "-", peer.failure, "-")...)
		return nil
	}
	row(append(cells, peer.output(), seconds(peer.time), ratio(peer.time, ours.time))...)
	return nil
}
