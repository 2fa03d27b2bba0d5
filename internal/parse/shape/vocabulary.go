package shape

// The lists in this file are switches, which cost nothing at start-up.

// isLevel reports whether a word in lower case is a severity.
func isLevel(word string) bool {
	switch word {
	case "trace", "debug", "dbg", "info", "inf", "information", "notice", "warn", "wrn", "warning", "error",
		"err", "severe", "crit", "critical", "alert", "emerg", "fatal", "ftl", "panic", "fine", "finer",
		"finest", "verbose":
		return true
	}
	return false
}

// isMonthOrDay reports whether a word names a month or a day of the week.
func isMonthOrDay(word string) bool {
	switch word {
	case "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Sept", "Oct", "Nov", "Dec",
		"January", "February", "March", "April", "June", "July", "August", "September", "October",
		"November", "December", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun", "Monday", "Tuesday",
		"Wednesday", "Thursday", "Friday", "Saturday", "Sunday":
		return true
	}
	return false
}

// isUnit reports whether a word in lower case belongs to the number before it.
func isUnit(word string) bool {
	switch word {
	case "b", "kb", "mb", "gb", "tb", "kib", "mib", "gib", "tib", "byte", "bytes", "k", "m", "g", "kb/s",
		"mb/s", "gb/s", "kbps", "mbps", "gbps", "ns", "us", "µs", "μs", "ms", "s", "h", "sec", "secs",
		"min", "mins", "millisecond", "milliseconds", "second", "seconds", "minute", "minutes", "hour",
		"hours", "day", "days", "week", "weeks", "мс", "с", "сек", "мин", "байт", "кб", "мб", "гб":
		return true
	}
	return false
}

// isZone reports whether a word belongs to the time of day before it.
func isZone(word string) bool {
	switch word {
	case "AM", "PM", "am", "pm", "Z", "UTC", "GMT", "BST", "WET", "WEST", "CET", "CEST", "EET", "EEST",
		"MSK", "IST", "JST", "KST", "HKT", "SGT", "AEST", "AEDT", "NZST", "NZDT", "EST", "EDT", "CST",
		"CDT", "MST", "MDT", "PST", "PDT":
		return true
	}
	return false
}

// isConstant reports whether a word in lower case is a value in itself.
func isConstant(word string) bool {
	switch word {
	case "true", "false", "null":
		return true
	}
	return false
}

// isTerm reports whether a word in lower case is a common name that has a
// digit, and so no id.
func isTerm(word string) bool {
	switch word {
	case "ssh2", "ipv4", "ipv6", "http2", "utf8", "utf-8", "utf-16", "base64", "md5", "sha1", "sha256",
		"sha512", "x509", "oauth2", "ec2", "k8s", "ext3", "ext4", "int32", "int64", "uint32", "uint64",
		"float32", "float64", "log4j", "sqlite3", "psycopg2", "urllib3", "boto3", "http404":
		return true
	}
	return false
}

// isHostOrFileSuffix reports whether a name that ends in a dot and this word is
// a host's or a file's. Source files are left out, since they say where a
// message comes from.
func isHostOrFileSuffix(word string) bool {
	switch word {
	case "com", "net", "org", "edu", "gov", "io", "co", "dev", "app", "cloud", "biz", "xyz", "me", "us",
		"uk", "de", "fr", "nl", "ru", "cn", "jp", "br", "in", "it", "pl", "ca", "au", "eu", "ch", "es",
		"se", "local", "localdomain", "lan", "internal", "example", "test", "txt", "log", "csv", "tsv",
		"json", "xml", "yaml", "yml", "toml", "ini", "conf", "cfg", "html", "css", "pdf", "doc", "docx",
		"xls", "xlsx", "png", "jpg", "jpeg", "gif", "svg", "zip", "gz", "tar", "tmp", "bak", "dat",
		"sql", "pem", "key", "crt", "lock", "pid", "sock", "exe", "dll", "jar", "bin":
		return true
	}
	return false
}

// isUnitType reports whether a word is the suffix of a systemd unit's name.
func isUnitType(word string) bool {
	switch word {
	case "service", "socket", "timer", "mount", "automount", "target", "scope", "slice", "swap":
		return true
	}
	return false
}

// isMessageKey reports whether a key in lower case holds a record's message.
func isMessageKey(word string) bool {
	switch word {
	case "msg", "message", "log", "text", "event", "mt", "m", "short_message", "body":
		return true
	}
	return false
}

// isErrorKey reports whether a key in lower case says what went wrong.
func isErrorKey(word string) bool {
	switch word {
	case "error", "err", "errors", "errmsg", "errormessage", "errorcode", "errortype", "errno", "exception",
		"exc", "exc_info", "reason", "cause", "panic", "failure", "failed", "fault", "stack",
		"stacktrace", "stack_trace", "traceback", "detail", "details", "description", "result", "outcome", "problem", "state", "res",
		"status", "code", "signal", "sig":
		return true
	}
	return false
}

// isOriginKey reports whether a key in lower case says what kind of record this
// is, or which part of a program wrote it.
func isOriginKey(word string) bool {
	switch word {
	case "level", "lvl", "levelname", "loglevel", "severity", "logger", "logger_name", "loggername",
		"component", "module", "service", "unit", "category", "type", "kind", "class", "op", "operation",
		"action", "method", "syslog_identifier":
		return true
	}
	return false
}

// isUserWord reports whether a word in lower case may come before a user's
// name.
func isUserWord(word string) bool {
	switch word {
	case "user", "username", "account", "пользователь", "пользователя", "пользователю", "пользователем",
		"benutzer", "utilisateur", "usuario":
		return true
	}
	return false
}

// isNameWord reports whether a word in lower case comes before a name, if a
// colon is between them.
func isNameWord(word string) bool {
	switch word {
	case "user", "username", "login", "host", "hostname", "name", "email", "id":
		return true
	}
	return false
}

// isFunctionWord reports whether a word in lower case is too common in
// sentences to be anyone's name.
func isFunctionWord(word string) bool {
	switch word {
	case "a", "an", "and", "are", "as", "at", "be", "but", "by", "can", "cannot", "could", "did", "does",
		"for", "from", "has", "have", "had", "if", "in", "is", "may", "must", "no", "not", "of", "on",
		"or", "should", "that", "the", "to", "was", "were", "while", "will", "with", "without", "unknown",
		"already", "не", "с", "в", "на", "и", "был", "уже":
		return true
	}
	return false
}

// isAboutUser reports whether a word in lower case goes on from "user" without
// being a name.
func isAboutUser(word string) bool {
	switch word {
	case "access", "account", "agent", "auth", "cache", "config", "context", "count", "create", "data",
		"database", "delete", "directory", "email", "error", "exists", "failure", "found", "group", "id",
		"info", "input", "interface", "key", "limit", "list", "lock", "login", "logout", "lookup",
		"manager", "mode", "name", "password", "profile", "quota", "record", "request", "role", "service",
		"session", "signup", "slice", "space", "state", "store", "sync", "table", "timeout", "token",
		"update":
		return true
	}
	return false
}

// isProgramWithoutPID reports whether a word is a program that commonly logs to
// syslog without its process id.
func isProgramWithoutPID(word string) bool {
	switch word {
	case "kernel", "sudo", "su", "systemd", "rsyslogd", "audit", "logger", "root":
		return true
	}
	return false
}

// isSourceSuffix reports whether a word is the suffix of a source file.
func isSourceSuffix(word string) bool {
	switch word {
	case "c", "h", "cc", "cpp", "hpp", "cs", "go", "rs", "py", "rb", "js", "mjs", "jsx", "ts", "tsx", "java",
		"kt", "scala", "php", "ex", "exs", "erl", "lua", "sh", "swift", "m", "mm":
		return true
	}
	return false
}

// isErrno reports whether a word is the name of a system call's common error.
func isErrno(word string) bool {
	switch word {
	case "E2BIG", "EACCES", "EADDRINUSE", "EADDRNOTAVAIL", "EAFNOSUPPORT", "EAGAIN", "EALREADY", "EBADF",
		"EBADMSG", "EBUSY", "ECANCELED", "ECHILD", "ECONNABORTED", "ECONNREFUSED", "ECONNRESET",
		"EDEADLK", "EDQUOT", "EEXIST", "EFAULT", "EFBIG", "EHOSTDOWN", "EHOSTUNREACH", "EILSEQ",
		"EINPROGRESS", "EINTR", "EINVAL", "EIO", "EISCONN", "EISDIR", "ELOOP", "EMFILE", "EMLINK",
		"EMSGSIZE", "ENAMETOOLONG", "ENETDOWN", "ENETRESET", "ENETUNREACH", "ENFILE", "ENXIO", "EOF",
		"EOPNOTSUPP", "EOVERFLOW", "EPERM", "EPIPE", "EPROTO", "ERANGE", "EROFS", "ESHUTDOWN", "ESPIPE",
		"ESRCH", "ESTALE", "ETIME", "ETIMEDOUT", "ETXTBSY", "EUCLEAN", "EWOULDBLOCK", "EXDEV":
		return true
	}
	return false
}
