package generated

import "testing"

func TestReplace(t *testing.T) {
	const a, b, end = "<!-- BEGIN GENERATED a -->\n", "/* BEGIN GENERATED ab: do not edit */\n", "<!-- END GENERATED -->\n"
	for text, want := range map[string]string{
		a + end: a + "$1\n" + end,
		b + "x\n" + end + a + "y\nz\n" + end + "prose": b + "x\n" + end + a + "$1\n" + end + "prose",
		// These are refused.
		b + end:                 "",
		a + "prose\n":           "",
		a + "prose\n" + b + end: "",
		a + end + a + end:       "",
	} {
		if got, err := Replace(text, "a", "$1\n"); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestCellsAreEscaped(t *testing.T) {
	if got, want := Row("a|b <c>", "`d | <e>`\nf"), "| a\\|b &lt;c> | `d \\| <e>` f |\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
