package generated

import (
	"os"
	"testing"

	"github.com/spf13/cobra"
)

func TestCommands(t *testing.T) {
	t.Setenv("MWRP_RUN_DIR", "/home/ada")
	got := Commands(t, func() *cobra.Command {
		root, holder := &cobra.Command{Use: "ctl"}, &cobra.Command{Use: "log"}
		root.PersistentFlags().String("run-dir", os.Getenv("MWRP_RUN_DIR"), "the `dir`")
		add := func(parent *cobra.Command, use, from string) *cobra.Command {
			cmd := &cobra.Command{Use: use, Short: "Do it", Run: func(*cobra.Command, []string) {}}
			cmd.Flags().Bool("json", false, "print JSON")
			cmd.Flags().String("from", from, "the first `number`")
			parent.AddCommand(cmd)
			return cmd
		}
		root.AddCommand(holder)
		add(holder, "show {A | B}", "1")
		add(root, "watch", "")
		add(root, "secret", "2").Hidden = true
		return root
	})
	want := Header("command", "what it does", "flags") +
		"| every command |  | `--run-dir` |\n" +
		"| `log show {A \\| B}` | Do it | `--from`, `--json` |\n" +
		"| `watch` | Do it | `--from`, `--json` |\n" +
		"\n| flag | meaning |\n| --- | --- |\n" +
		"| `--from NUMBER` in `log show` | the first number (default `1`) |\n" +
		"| `--from NUMBER` in `watch` | the first number |\n" +
		"| `--json` | print JSON |\n" +
		"| `--run-dir DIR` | the dir |\n"
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
