package event

import (
	"crypto/sha256"
	"fmt"
)

// OpensAlert reports whether the event stands until one of the kind recovered ends it.
func (e *Event) OpensAlert() bool { return e.Kind == KindAbsent || e.Kind == KindTrouble }

// AlertKey is the same for an event that opens an alert, and for the one that ends it.
func (e *Event) AlertKey() string {
	// A map is printed in the order of its keys.
	return fmt.Sprintf("%.12x", sha256.Sum256(fmt.Appendf(nil, "%q %q %q", e.Host, e.Rule, e.Group)))
}

// IsAboutLogkarp reports whether the event tells of logkarp's own trouble, or of its end.
func (e *Event) IsAboutLogkarp() bool { return e.Rule == TroubleRule && e.Source == TroubleRule }
