// Package style checks the habits of the source that no linter knows. It has only tests.
package style
