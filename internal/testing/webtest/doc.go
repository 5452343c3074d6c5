// Package webtest tests the console from outside: its API against openapi.yaml, and
// its page in Chromium. It has only tests.
//
// It is a module of its own. Whatever the product's go.mod requires raises the versions
// in every program that imports package engine, and these tests need large libraries.
package webtest
