package main

import (
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestStory(t *testing.T) {
	var out strings.Builder
	err := demo(t.Context(), &out, testenv.Build(t, "mwrpd", "mwrpctl", "mwrprelay"))
	t.Log(out.String())
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"401 accepted, 199 rejected", "east-2  BD1 sends 10 orders: 0 accepted", "east-1  fenced, in the pair east"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the story lacks %q", want)
		}
	}
}
