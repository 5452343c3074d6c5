// Package style checks the habits of the source that no linter knows, and that no error
// from a write, a sync or a rename is dropped. It has only tests.
package style
