package configs_test

import (
	"strings"
	"testing"
)

func TestAMistakeInPatternURLsDoesNotQuoteTheURL(t *testing.T) {
	for _, value := range []string{`["https://a.example/\s3cr3t"]`, `[s3cr3t]`, `s3cr3t`, `"ftp://a.example/s3cr3t"`} {
		if _, err := loadRules(t, "pattern_urls = "+value); err == nil || strings.Contains(err.Error(), "3cr3t") {
			t.Errorf("%s: got %v", value, err)
		}
	}
}
