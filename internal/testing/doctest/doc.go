// Package doctest holds the README and the manual against the product: it runs
// what they say to run, and follows their links. It has only tests.
package doctest
