package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/core/rule"
)

func accountCommand(path *string) *cobra.Command {
	cmd := &cobra.Command{Use: "account", Short: "Add, list and revoke the console's accounts"}
	cmd.AddCommand(addCommand(path), listCommand(path), &cobra.Command{
		Use:   "revoke NAME",
		Short: "Remove an account; a running console refuses its next request",
		Args:  cli.Args("NAME"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := accounts.Revoke(*path, args[0]); err != nil {
				return err
			}
			cli.Printf(cmd.OutOrStdout(), "revoked %s", args[0])
			return nil
		},
	})
	return cmd
}

func addCommand(path *string) *cobra.Command {
	var role, member string
	var mayKill bool
	cmd := &cobra.Command{
		Use:   "add NAME --role ROLE",
		Short: "Make an account, and print its token",
		Long: `Make an account, and print its token. Only a hash of the token is kept.

An operator reads everything and gives commands. A viewer reads everything.
A member reads its own units and, with --may-kill, kills them; it can never
enable. A monitor reads /metrics.`,
		Example: `  mwrpweb account add ada --role operator
  mwrpweb account add alder-risk --role member --member "Alder Trading" --may-kill`,
		Args: cli.Args("NAME"),
		RunE: func(cmd *cobra.Command, args []string) error {
			a := accounts.Account{Name: args[0], Role: accounts.Role(rule.Fold(role)), Member: member, MayKill: mayKill, Created: time.Now().UTC().Truncate(time.Second)}
			if err := a.Check(); err != nil {
				return cli.Usagef("%w", err)
			}
			token, err := accounts.Add(*path, a)
			if err != nil {
				return err
			}
			cli.Printf(cmd.ErrOrStderr(), "added %s to %s; its token is shown only this once:", a.Name, *path)
			_, err = fmt.Fprintln(cmd.OutOrStdout(), token)
			return err
		},
	}
	cmd.Flags().StringVar(&role, "role", "", "the `role`: operator, viewer, member or monitor (required)")
	cmd.Flags().StringVar(&member, "member", "", "for the role member, its `name` in the units table")
	cmd.Flags().BoolVar(&mayKill, "may-kill", false, "for the role member, let it kill its own units")
	_ = cmd.MarkFlagRequired("role")
	_ = cmd.RegisterFlagCompletionFunc("role", cobra.FixedCompletions([]string{"operator", "viewer", "member", "monitor"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func listCommand(path *string) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the accounts",
		Args:  cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			all, err := accounts.List(*path)
			if err != nil {
				return err
			}
			if asJSON {
				return cli.JSON(cmd.OutOrStdout(), map[string]any{"accounts": all})
			}
			t := cli.NewTable("NAME", "ROLE", "MEMBER", "CREATED", "MAY")
			for _, a := range all {
				t.Row(a.Name, a.Role, a.Member, a.Created.Format(time.RFC3339), map[bool]string{true: "kill"}[a.MayKill])
			}
			return t.Write(cmd.OutOrStdout())
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
