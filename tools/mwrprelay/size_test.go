package main

import "testing"

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{"1048576": 1 << 20, "200GiB": 200 << 30, "2 tib": 2 << 40} {
		if got, ok := parseSize(text); !ok || got != want {
			t.Errorf("%q gives %d, %v", text, got, ok)
		}
	}
	for _, text := range []string{"0", "-1GiB", "1023KiB", "1025TiB", "1.5GiB", "GiB", "8G", "1MiBKiB", "9223372036854775807TiB"} {
		if got, ok := parseSize(text); ok {
			t.Errorf("%q is taken for %d", text, got)
		}
	}
}
