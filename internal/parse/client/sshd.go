package client

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/parse"
)

// sshd ends a user name at a colon, so no name can hold a program's ": reason".
// Only the names of invalid users are the client's: the others are accounts.
const (
	sshdUser   = `([^:]*)`
	sshdPeer   = `\S+ port \d+`
	sshdSuffix = `(?: \[preauth\])?$`
	sshdResult = `(?:Accepted|Failed|Postponed|Partial) \S+ for `
)

// sshdMessage matches the messages that sshd's own words both start and end, or
// that no other program could write. Each group is the client's.
var sshdMessage = lazyForms("",
	`(?:Invalid|Illegal) user `+sshdUser+` from \S+(?: port \d+)?`+sshdSuffix,
	`(?:`+sshdResult+`|maximum authentication attempts exceeded for )(?:invalid|illegal) user `+
		sshdUser+` from `+sshdPeer+`(?: ssh2)?(?:: \S+ \S+(?: ID (.*))?)?`+sshdSuffix,
	sshdResult+`\S+ from `+sshdPeer+` ssh2: \S+ \S+ ID (.*)`,
	`PAM: [\w ]+? for illegal user `+sshdUser+` from \S+$`,
	`input_userauth_request: invalid user `+sshdUser+`$`,
	`Disconnecting (?:invalid|authenticating) user `+sshdUser+` `+sshdPeer+`: Change of username or service not allowed: (.*)`,
	`(?:Connection (?:closed|reset) by|Disconnected from|Disconnecting|Timeout, client not responding from|Connection from) invalid user `+
		sshdUser+` `+sshdPeer+`(?:: |`+sshdSuffix+`)`,
	`Too many authentication failures for (?:invalid user )?`+sshdUser+`(?: from `+sshdPeer+` ssh2)?`+sshdSuffix,
	`Bad protocol version identification '(.*)' from \S+(?: port \d+)?$`,
	`Bad remote protocol version identification: '(.*)'$`,
	`client sent invalid protocol identifier "(.*)"$`,
	`reverse mapping checking getaddrinfo for (\S+) `,
)

// sshdOpenMessage matches the messages that end with the client's text.
var sshdOpenMessage = lazyForms(sshdSuffix,
	`Received disconnect from \S+(?: port \d+)?: ?\d+: (.*?)`,
	`Unable to negotiate with `+sshdPeer+`: no matching [\w ]+ found\. Their offer: (.*?)`,
	`(?:Remote|Client) protocol version [\d.]+[,;] (?:remote|client) software version (.*?)`,
	`Protocol major versions differ for \S+(?: port \d+)?: .*? vs\. (.*?)`,
	`(?:Disconnecting[^:]*: )?(?:Change of username or service not allowed:|bad service request) (.*?)`,
	`userauth_(?:pubkey|hostbased): (?:unsupported public key algorithm:|(?:key type|signature algorithm)) (.*?)`,
	`subsystem request for (.*) by user .*?`,
	`pam_\w+\(sshd:\w+\): (?:error retrieving information about user|User unknown:) (.*?)`,
)

// sshdSpans reads a message of OpenSSH's server.
func sshdSpans(m *message) ([]parse.Span, bool) {
	if spans, ok := sshdMessage().spans(m.text); ok {
		return spans, true
	}
	// Another program's message could start with a file name that imitates sshd.
	if m.program != nil && !bytes.Contains(m.program, []byte("ssh")) {
		return nil, false
	}
	return sshdOpenMessage().spans(m.text)
}
