// Package severity reads a severity as people write it.
package severity

import "strings"

// Normal returns the name that events use for a severity in any case, or in a
// short form such as syslog's. Any other text is returned as it is.
func Normal(text string) string {
	switch strings.ToLower(text) {
	case "info":
		return "info"
	case "warning", "warn":
		return "warning"
	case "error", "err":
		return "error"
	case "critical", "crit":
		return "critical"
	default:
		return text
	}
}
