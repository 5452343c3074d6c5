package control

import (
	"strings"
	"testing"
)

func TestARequestInheritsNothingFromTheLast(t *testing.T) {
	const plain = `{"version":1,"op":"describe"}`
	for line, sound := range map[string]bool{
		`{"version":1,"op":"do","reason":"mine"}`: true, " " + plain + " \r": true,
		`{"version":1,"reason":"` + strings.Repeat("x", 10_000) + `"}`: true,
		plain + `{"version":1,"op":"do"}`:                              false, plain + `}`: false, `{"version":1,"reason":"`: false, `null`: false, ``: false,
	} {
		// What follows a line is never read as a request.
		if _, err := ReadRequest(strings.NewReader(line + "\n" + `{"version":1,"op":"do"}` + "\n")); (err == nil) != sound {
			t.Errorf("%.60s gives %v", line, err)
		}
		if req, err := ReadRequest(strings.NewReader(plain + "\n")); err != nil || req.Op != Describe || req.Reason != "" {
			t.Errorf("after %.60s came %+v, %v", line, req, err)
		}
	}
}
