package client

import "strings"

// A role says what stands under a key of a JSON or logfmt line.
type role int

const (
	// other is the role of a key that is not known. Its value is the server's.
	other role = iota
	// fromClient is a value that the client wrote, with all that is within it.
	fromClient
	// request is the client's if it is a text. As an object, it may hold the
	// server's values too, such as an error.
	request
	// wrapped is a message that may be a line of its own, as in Docker's files.
	wrapped
)

// roleOf tells a key's role by its name, in any case and with any separators.
func roleOf(key string) role {
	key = strings.ToLower(key)
	if role := roleOfName(key); role != other {
		return role
	}
	// A key with dots is a path, as in http.request.referrer.
	if dot := strings.LastIndexByte(key, '.'); dot >= 0 && roleOfName(key[dot+1:]) == fromClient {
		return fromClient
	}
	if strings.Contains(key, "headers.") {
		return fromClient
	}
	return other
}

func roleOfName(key string) role {
	name := strings.Map(func(char rune) rune {
		if strings.ContainsRune("_-.", char) {
			return -1
		}
		return char
	}, key)
	switch name {
	case "log", "msg", "message":
		return wrapped
	case "requestbody", "reqbody", "httprequestbody":
		return fromClient
	}
	name = strings.TrimPrefix(name, "http")
	switch name {
	case "request", "req", "requestline", "requesttarget", "target", "args":
		return request
	}
	name = strings.TrimPrefix(name, "request")
	switch strings.TrimPrefix(name, "req") {
	case "useragent", "useragentoriginal", "agent", "ua", "referer", "referrer", "origin", "cookie", "cookies",
		"headers", "header", "xforwardedfor", "forwardedfor", "xff", "xrealip", "xrequestid", "accept", "acceptlanguage",
		"host", "authority", "method", "uri", "url", "originalurl", "urloriginal", "urlfull",
		"path", "query", "querystring", "params", "remoteuser", "clientusername", "username", "user":
		return fromClient
	}
	return other
}

// namesError reports whether a key is one of those for the server's own error.
func namesError(key string) bool {
	switch strings.ToLower(key) {
	case "err", "error", "errors", "exception", "stack", "stacktrace":
		return true
	}
	return false
}
