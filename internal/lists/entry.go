package lists

import (
	"fmt"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/ascii"
	"github.com/logkarp/logkarp/internal/lists/domain"
)

// An entry is an address, a name or a digest in its normal form. Its kind is a
// value of match, and is empty if the text was none of them.
type entry struct {
	kind string
	text string
}

// Normal returns one entry in its normal form. In text mode that is text itself.
func Normal(match, text string) (string, error) {
	if match == "" || match == schema.MatchText {
		return text, nil
	}
	e := parseEntry(strings.TrimSpace(text))
	switch e.kind {
	case match:
		return e.text, nil
	case "":
		return "", fmt.Errorf("%s is not %s", excerpt(text), describe(match))
	default:
		return "", fmt.Errorf("%s is not %s%s", excerpt(text), describe(match), advise(e))
	}
}

func advise(e entry) string {
	if e.isWord() {
		return ""
	}
	return fmt.Sprintf(": it fits match = %q", e.kind)
}

func describe(match string) string {
	switch match {
	case schema.MatchAddress:
		return "an address, a network or a range"
	case schema.MatchDomain:
		return "a domain name"
	default:
		return "a hex MD5, SHA-1, SHA-256 or SHA-512 digest"
	}
}

// isWord reports whether the entry is a name of one label, which any word is.
func (e entry) isWord() bool { return e.kind == schema.MatchDomain && !strings.Contains(e.text, ".") }

// isCertain reports whether the entry is one whatever stands around it.
func (e entry) isCertain() bool { return e.kind != "" && !e.isWord() }

// parseEntry reads an entry in any spelling: as it is, defanged, or as the host of a URL.
func parseEntry(text string) entry {
	if digest, ok := normalDigest(text); ok {
		return entry{schema.MatchHash, digest}
	}
	if address, ok := normalAddress(text); ok {
		return entry{schema.MatchAddress, address}
	}
	text = refang(text)
	if host, isURL := hostOf(text); isURL {
		e := parseHost(host)
		if !e.isCertain() {
			return entry{}
		}
		return e
	}
	if algorithm, rest, found := strings.Cut(text, ":"); found && isAlgorithm(algorithm) {
		if digest, ok := normalDigest(rest); ok {
			return entry{schema.MatchHash, digest}
		}
	}
	return parseHost(text)
}

func parseHost(text string) entry {
	if address, ok := normalAddress(text); ok {
		return entry{schema.MatchAddress, address}
	}
	// A name stands for those under it anyway.
	text = strings.TrimPrefix(strings.TrimPrefix(withoutPort(text), "*."), ".")
	name, ok := domain.Normal(text)
	// No top-level domain starts with a digit, but a version or a broken address ends so.
	if !ok || !ascii.IsLetter(lastLabel(name)[0]) {
		return entry{}
	}
	return entry{schema.MatchDomain, name}
}

func lastLabel(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

// hostOf returns the host and port of a URL, whose scheme may be left out.
func hostOf(text string) (host string, isURL bool) {
	scheme, rest, hasScheme := strings.Cut(text, "://")
	if !hasScheme || strings.ContainsAny(scheme, "./ \t,;\"") {
		host, path, hasPath := strings.Cut(text, "/")
		// What looks like a network is no URL, even if it is a bad network.
		if _, isAddress := parseAddress(host); isAddress && (path == "" || ascii.IsDigit(path[0]) || path[0] == '-') {
			return "", false
		}
		return host, hasPath
	}
	if end := strings.IndexAny(rest, `/?#\`); end >= 0 {
		rest = rest[:end]
	}
	return rest[strings.LastIndexByte(rest, '@')+1:], true
}

// refang undoes what reports do to keep an address from being a link. A scheme
// such as hxxp needs nothing, since any scheme will do.
func refang(text string) string {
	if !strings.ContainsAny(text, `[({\`) {
		return text
	}
	for _, dot := range []string{"[.]", "(.)", "{.}", "[dot]", "(dot)", "{dot}", "[DOT]", "(DOT)", `\.`} {
		text = strings.ReplaceAll(text, dot, ".")
	}
	for _, mark := range []string{"[:]", "[://]", "[/]", "[//]"} {
		text = strings.ReplaceAll(text, mark, mark[1:len(mark)-1])
	}
	return text
}

// parseListed is parseEntry for the text of a list, where much that has the shape
// of a name is none.
func parseListed(text string) entry {
	e := parseEntry(text)
	if e.kind != schema.MatchDomain {
		return e
	}
	if isFileExtension(lastLabel(e.text)) && !e.isWord() {
		return entry{}
	}
	// A top-level domain is short and has letters only. A capital starts a heading or an error message.
	isHeading := text != strings.ToLower(text) && text != strings.ToUpper(text)
	isTopLevel := strings.HasPrefix(e.text, "xn--") || len(e.text) <= 24 && !strings.ContainsAny(e.text, "0123456789_-")
	if e.isWord() && (isHeading || !isTopLevel || isPlaceholder(text) || isOneOf(e.text, "ok error forbidden unauthorized true false")) {
		return entry{}
	}
	return e
}

// isFileExtension knows the usual ones that are not also a top-level domain, as zip and sh are.
func isFileExtension(label string) bool {
	switch label {
	case "exe", "dll", "sys", "scr", "msi", "bat", "cmd", "ps1", "vbs", "js", "jar", "apk", "elf", "bin", "lnk", "hta",
		"doc", "docx", "docm", "xls", "xlsx", "xlsm", "ppt", "pptx", "pdf", "rtf", "txt", "csv", "json", "xml", "log",
		"rar", "gz", "tar", "iso", "img", "dmg", "tmp", "dat", "php", "asp", "aspx", "jsp", "htm", "html", "png", "jpg", "gif":
		return true
	default:
		return false
	}
}

// isPlaceholder reports whether a cell says that it has no value.
func isPlaceholder(text string) bool {
	return text == "" || len(text) <= 7 && isOneOf(strings.ToLower(text), "- n/a none null nil unknown")
}
