package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/store/backup"
)

func (a *app) backupCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "backup DIR",
		Short: "Copy the state directory, while the daemon trades",
		Long: `Copy the state directory to DIR, which must not exist. The copy is consistent, and
has everything that was counted or recorded before the command. It appears whole or
not at all, and only this user can read it. Each command that takes --state-dir can
read it, and restore brings it back. If the daemon's latest records could not be put
on disk first, the copy is made and the exit status is 1.`,
		Example: `  mwrpctl backup /backup/mwrp-2016-07-25
  mwrpctl verify --state-dir /backup/mwrp-2016-07-25`,
		Args: cli.Args("DIR"),
	}
	state := a.addStateFlag(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		dir, err := state.open(cmd)
		if err != nil {
			return err
		}
		m, err := backup.Take(dir, args[0], state.synced, cli.Warner(cmd))
		if err != nil {
			return err
		}
		made := struct {
			Taken   time.Time `json:"taken"`
			Records uint64    `json:"records"`
			Head    string    `json:"head"`
			Files   int       `json:"files"`
			Bytes   int64     `json:"bytes"`
		}{Taken: m.Taken, Records: m.Records, Head: m.Head, Files: len(m.Files)}
		for _, f := range m.Files {
			made.Bytes += f.Bytes
		}
		if asJSON {
			err = cli.JSON(cmd.OutOrStdout(), made)
		} else {
			cli.Printf(cmd.OutOrStdout(), "copied %s to %s: %s, %s", dir, args[0], cli.Plural(made.Files, "file"), cli.Plural(made.Bytes, "byte"))
			cli.Printf(cmd.OutOrStdout(), "it ends with audit record %s, whose hash is %s", cli.Number(m.Records), m.Head)
		}
		if err == nil && state.lagging {
			return fmt.Errorf("%s was made, but may lack the latest blocks: make another once the daemon serves with no disk alarm", args[0])
		}
		return err
	}
	return cmd
}
