package main

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// meanings gives each field's one writer, and what it holds. A field without one stops the generator.
var meanings = map[string]string{
	"region_header.magic":   "daemon | `MWRPTABL`, `MWRPSEAT`, `MWRPANEX` or `MWRPLEAS`",
	"region_header.version": "daemon | `VERSION`, or `SIDE_VERSION` in the annex and the leases; 0 while the region is being made",
	"region_header.size":    "daemon | the file's length",
	"region_header.holder":  "the lock's holder | the process that last took the lock",

	"header.shape":     "daemon | never changes",
	"header.deletes":   "daemon | the number of the latest delete request",
	"header.units":     "daemon | the highest unit that has a name",
	"header.active":    "daemon | a bit for each seat that is attached",
	"header.retired":   "daemon | not 0 once another table has taken this one's place",
	"header.max_wait":  "daemon | the exchange's `max_wait` or the daemon's choice, in nanoseconds",
	"header.options":   "daemon | the bits `FAIL_OPEN`, `PINNED`, `CHECK_PRICE` and `LEASING`",
	"header.price":     "daemon | applies under `CHECK_PRICE`",
	"header.heartbeat": "daemon | the host's monotonic clock, when the daemon last came round",
	"header.asleep":    "daemon | a futex: 1 while the daemon sleeps",
	"header.seats":     "daemon | its side of each seat",

	"shape.id":          "daemon | random; the table's seats carry it too",
	"shape.capacity":    "daemon | the most units",
	"shape.ring_slots":  "daemon | the size of each ring",
	"shape.flags_at":    "daemon | in the table: a `uint64` flag for each unit",
	"shape.programs_at": "daemon | in the table: a `program` for each program",
	"shape.deletes_at":  "daemon | in the table: a `deletes` for each unit",
	"shape.names_at":    "daemon | in the table: a `name` for each unit",
	"shape.totals_at":   "daemon | in the table: the totals, then a tail that only the daemon reads",
	"shape.ring_at":     "daemon | in a seat: a `message` for each slot",
	"shape.sums_at":     "daemon | in a seat: a `sent_sums` for each program",
	"shape.tallies_at":  "daemon | in a seat: a `tally` for each unit",
	"shape.seat_size":   "daemon | the length of a seat",

	"price.amount":       "daemon | in the engine's price unit",
	"price.basis_points": "daemon | of the opposite price",

	"seat_status.cursor":   "daemon | every slot before this position is counted, and its effects are published",
	"seat_status.seq":      "daemon | the engine's sequence number in the last of them",
	"seat_status.session":  "daemon | the last `seat_header.session` that was dealt with",
	"seat_status.refused":  "daemon | not 0 if that was refused",
	"seat_status.arrival":  "daemon | `header.deletes` when this name first came",
	"seat_status.acked":    "daemon | the highest `seat_header.acked` that is recorded",
	"seat_status.question": "daemon | the last `seat_header.question` that was answered",
	"seat_status.answer":   "daemon | a unit, or one of the `ANSWER` constants",
	"seat_status.latest":   "daemon | no event that the engine sent before it had this ring was stamped later",
	"seat_status.name":     "daemon | of the engine that has, or last had, the seat",

	"program.ceilings":    "daemon | no breach is possible until a count's total passes its ceiling",
	"program.last_delete": "daemon | the latest request for any of its units",
	"program.users":       "daemon | 0, or, if a first-release client uses the program, the seats that it must add up",
	"program.joined":      "daemon | the first-release clients that may use it",

	"seat_header.table":          "daemon | `shape.id`",
	"seat_header.head":           "engine | past every slot that is staged; only the last can be unpublished",
	"seat_header.session":        "engine | changed at each open; has `SESSION_LEASES` unless the client is of the first release",
	"seat_header.question":       "engine | changed for each look-up",
	"seat_header.acked":          "engine | every delete request up to this one is carried out",
	"seat_header.next_notice":    "engine | the first notice that it has not dealt with, or 0",
	"seat_header.waits":          "engine | for status: waits begun",
	"seat_header.timeouts":       "engine | for status: waits that ran out",
	"seat_header.failed_open":    "engine | for status: orders accepted without the daemon's word",
	"seat_header.rejected":       "engine | for status: rejections, by `REASON`",
	"seat_header.deferring":      "engine | 1 while a tally may hold amounts that the ring had no room for",
	"seat_header.deferred_seq":   "engine | the sequence number of the last of them",
	"seat_header.duplicates":     "engine | events that were dropped, because their sequence numbers had been counted",
	"seat_header.not_resent":     "engine | those of them that were too new to be a resend",
	"seat_header.capped":         "engine | for status: orders that were above a cap, one for each side",
	"seat_header.unmodified":     "engine | for status: modifications that were rejected",
	"seat_header.further_intent": "engine | for each of the intent's cells, the new `fills` of its unit",
	"seat_header.intent":         "engine | a change to the amounts deferred that is under way",
	"seat_header.name":           "engine | its name",
	"seat_header.asked":          "engine | the unit's name that it is looking up",

	"intent.set":   "engine | 1 while the rest is valid",
	"intent.head":  "engine | the change is due if the ring's head is here",
	"intent.seq":   "engine | the new `deferred_seq`",
	"intent.cells": "engine | `index` is unit × `COUNTS` + count, or 0; `value` is the new amount deferred",

	"message.a": "engine | its timestamp, in Unix nanoseconds",
	"message.b": "engine | its sequence number",
	"message.c": "engine | contra × 2³² + unit; contra is 0 unless the event has two sides",
	"message.d": "engine | bits 0–31 amount, 32–39 count, 40–47 marks, 48–63 stamp",

	"sent_sums.key":     "engine | private to a first-release client",
	"sent_sums.counts":  "engine | by counter",
	"sent_sums.further": "engine | the `sent` of counters 6 and 7",
	"sent.sent":         "engine | all that this seat has sent or leased; other engines read it, and it never goes back",
	"sent.bound":        "engine | private to a first-release client",

	"tally.rejected":      "engine | for status: rejections, by `REASON`",
	"tally.deferred":      "engine | amounts held back, by a slot's count",
	"tally.deferred_time": "engine | the time of the oldest",
	"tally.fills":         "engine | more about the contracts that are held back",

	"deferred_fills.trades": "engine | how many fills they were, by book",
	"deferred_fills.value":  "engine | the value of them all, up to `MOST_DEFERRED_VALUE`",

	"annex_header.table":            "daemon | `shape.id`",
	"annex_header.epoch":            "daemon | the latest epoch × 2³² + the program that got it; stored after the flags that carry it",
	"annex_header.count_from":       "daemon | when orders begin to count, in Unix nanoseconds; 0 once they do",
	"annex_header.count_from_clock": "daemon | the same moment on the host's monotonic clock",
	"annex_header.modify":           "daemon | what a unit that is not open may modify: `MODIFY_ANY`, `MODIFY_REDUCE`, or else nothing",
	"annex_header.next_notice":      "daemon | every notice before this one is published",

	"notice.number":  "daemon | from 1; 0 while the rest is being written",
	"notice.unit":    "daemon | whom it concerns",
	"notice.kind":    "daemon | one of the `NOTICE` constants",
	"notice.count":   "daemon | of its cause, as `mwrp_count` numbers them; 0 if it has none",
	"notice.action":  "daemon | of its cause, as `mwrp_action` numbers them",
	"notice.trigger": "daemon | the trigger's ID, or 0",
	"notice.time":    "daemon | in Unix nanoseconds",
	"notice.value":   "daemon | that the count reached",
	"notice.limit":   "daemon | the limit itself, also in a warning",
	"notice.period":  "daemon | in nanoseconds, or `PERIOD_DAY`",

	"program_annex.from":             "daemon | under `FLAG_PLANNED`: `PLAN_LEAD` before the first plan that lowers a ceiling, in Unix nanoseconds",
	"program_annex.from_clock":       "daemon | the same moment on the host's monotonic clock",
	"program_annex.ceilings":         "daemon | under `FLAG_FURTHER`: those of counters 6 and 7",
	"program_annex.totals":           "daemon | likewise",
	"program_annex.planned_ceilings": "daemon | under `FLAG_PLANNED`: by counter, a ceiling that allows for every plan",

	"caps.version":      "daemon | its lowest bit chooses the copy; 0 if the unit has never had a cap",
	"caps.copies":       "daemon | it fills the one that is not in use, and then raises `version`",
	"cap_step.until":    "daemon | the step is for stamps before this, in Unix nanoseconds",
	"cap_step.quantity": "daemon | the most that an order may have, or `NOT_STATED` for no cap",
	"cap_step.value":    "daemon | likewise",

	"lease_header.table":   "daemon | `shape.id`",
	"lease_header.recalls": "any engine | the number of recalls, of all programs, × 2³² + the program of the last",
	"recall.begun":         "any engine | the number of the program's latest recall",
	"recall.done":          "any engine | the number of one whose barrier has returned",
}

// markdown returns the page's tables: one for each struct, and one of the constants.
func markdown(src *source) (map[string]string, error) {
	tables := map[string]string{}
	for _, t := range src.types {
		name, size := typeName(t), sizes.Sizeof(t.Type())
		s, ok := t.Type().Underlying().(*types.Struct)
		if !ok {
			tables[name] = fmt.Sprintf("\n`%s` is `%s`, %d bytes.\n\n", name, spell(t.Type().Underlying()), size)
			continue
		}
		text := fmt.Sprintf("\n| offset | `%s`, %d bytes | type | writer | holds |\n| ---: | --- | --- | --- | --- |\n", name, size)
		for _, f := range fieldsOf(s) {
			if key := name + "." + snake(f.Name()); meanings[key] != "" {
				text += fmt.Sprintf("| %d | `%s` | `%s` | %s |\n", f.offset, snake(f.Name()), spell(f.Type()), meanings[key])
			} else if f.Name() != "_" {
				return nil, fmt.Errorf("%s has no entry in meanings", key)
			}
		}
		tables[name] = text + "\n"
	}
	var cells []string
	for _, k := range src.constants {
		cells = append(cells, fmt.Sprintf("| `%s` | %s ", strings.ToUpper(snake(k.Name())), k.Val().ExactString()))
	}
	text := "\n" + strings.Repeat("| name | value ", 3) + "|\n" + strings.Repeat("| --- | ---: ", 3) + "|\n"
	for row := range slices.Chunk(cells, 3) {
		text += strings.Join(row, "") + strings.Repeat("| | ", 3-len(row)) + "|\n"
	}
	tables["constants"] = text + "\n"
	return tables, nil
}

// spell names a type as the page does.
func spell(t types.Type) string {
	return strings.NewReplacer("mwrp__", "", "_t ", " ", " @", "").Replace(strings.Replace(declare(t, "@", " "), "_t @", " @", 1))
}
