package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/input/tables"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// printTables prints the tables that have rows, each after an empty line.
func printTables(w io.Writer, tables ...*cli.Table) error {
	for _, t := range tables {
		if t.Len() > 0 {
			fmt.Fprintln(w)
			if err := t.Write(w); err != nil {
				return err
			}
		}
	}
	return nil
}

// unless leaves a cell empty where it holds the usual, so that the rest stand out.
func unless(cell, usual string) string {
	if cell == usual {
		return ""
	}
	return cell
}

// writeFile puts what write produces in the file at path, or on standard output
// if path is "-". If anything fails, a file that was there stays as it was.
func writeFile(cmd *cobra.Command, path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	if path == "-" {
		_, err := content.WriteTo(cmd.OutOrStdout())
		return err
	}
	mode := os.FileMode(0o666)
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, content.Bytes(), mode) // a link, a pipe or a device must not be replaced
	} else if err == nil {
		mode = info.Mode().Perm()
	}
	draft, err := os.OpenFile(fmt.Sprintf("%s.%d.tmp", path, os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	return disk.Publish(draft, path, content.Bytes())
}

// checkOutput refuses an output file that is one of the command's inputs.
func checkOutput(path string, inputs ...string) error {
	out, err := os.Stat(path)
	for _, input := range inputs {
		if in, inErr := os.Stat(input); err == nil && inErr == nil && os.SameFile(in, out) {
			return cli.Usagef("%s is an input: writing to it would destroy it", path)
		}
	}
	return nil
}

// formatOf returns the format that a table's file name asks for.
func formatOf(path string) string {
	if strings.EqualFold(filepath.Ext(path), ".xlsx") {
		return tables.XLSX
	}
	return tables.CSV
}
