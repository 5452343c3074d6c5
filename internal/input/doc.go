// Package input declares a row of recorded flow, whatever file it came from. The
// packages under it read users' files:
//
//	sheet      CSV and workbooks, as people save them
//	tables     the units and limits tables
//	config     exchange.toml
//	settings   those three together: what they would change, and their export
//	events     an events table, or a FIX log in its place
//	fix        FIX logs
//
// This folder may import core/rule, core/layout, core/zone and cli.
package input
