package main

import (
	"fmt"
	"go/types"
	"strings"
)

// writers names the one writer of each type. A field that has another says so in its meaning.
var writers = map[string]string{
	"region_header": "the daemon", "name": "its region's owner", "header": "the daemon", "shape": "the daemon", "price": "the daemon",
	"seat_status": "the daemon", "program": "the daemon", "deletes": "the daemon",

	"seat_header": "the engine", "intent": "the engine", "message": "the engine", "sent_sums": "the engine", "sent": "the engine",
	"tally": "the engine", "deferred_fills": "the engine",

	"annex_header": "the daemon", "program_annex": "the daemon", "caps": "the daemon", "cap_step": "the daemon", "notice": "the daemon",
	"standing": "the daemon", "lease_header": "any engine", "recall": "any engine",
}

// meanings says what each field holds, and each type that has no fields. One that is missing stops the generator.
var meanings = map[string]string{
	"name":     "Its first byte is the length, up to 127, and UTF-8 follows.",
	"deletes":  "It holds the number of a unit's latest request to delete all orders, Day orders and quotes, or 0.",
	"standing": "It holds a unit's latest notice about its orders, and about its quotes.",

	"region_header.magic":   "`MWRPTABL`, `MWRPSEAT`, `MWRPANEX` or `MWRPLEAS`",
	"region_header.version": "`VERSION`, or `SIDE_VERSION` in the annex and the leases; 0 while the region is being made",
	"region_header.size":    "the file's length",
	"region_header.holder":  "the process that last took the lock, which writes it",

	"header.shape":     "never changes",
	"header.deletes":   "the number of the latest delete request",
	"header.units":     "the highest unit that has a name",
	"header.active":    "a bit for each seat that is attached",
	"header.retired":   "not 0 once another table has taken this one's place",
	"header.max_wait":  "the exchange's `max_wait` or the daemon's choice, in nanoseconds",
	"header.options":   "the bits `FAIL_OPEN`, `PINNED`, `CHECK_PRICE` and `LEASING`",
	"header.price":     "applies under `CHECK_PRICE`",
	"header.heartbeat": "the host's monotonic clock, when the daemon last came round",
	"header.asleep":    "a futex: 1 while the daemon sleeps",
	"header.seats":     "its side of each seat",

	"shape.id":          "random; the table's seats carry it too",
	"shape.capacity":    "the most units",
	"shape.ring_slots":  "the size of each ring",
	"shape.flags_at":    "in the table: a `uint64` flag for each unit",
	"shape.programs_at": "in the table: a `program` for each program",
	"shape.deletes_at":  "in the table: a `deletes` for each unit",
	"shape.names_at":    "in the table: a `name` for each unit",
	"shape.totals_at":   "in the table: the totals, then a tail that only the daemon reads",
	"shape.ring_at":     "in a seat: a `message` for each slot",
	"shape.sums_at":     "in a seat: a `sent_sums` for each program",
	"shape.tallies_at":  "in a seat: a `tally` for each unit",
	"shape.seat_size":   "the length of a seat",

	"price.amount":       "in the engine's price unit",
	"price.basis_points": "of the opposite price",

	"seat_status.cursor":   "every slot before this position is counted, and its effects are published",
	"seat_status.seq":      "the engine's sequence number in the last of them",
	"seat_status.session":  "the last `seat_header.session` that was dealt with",
	"seat_status.refused":  "not 0 if that was refused",
	"seat_status.arrival":  "`header.deletes` when this name first came",
	"seat_status.acked":    "the highest `seat_header.acked` that is recorded",
	"seat_status.question": "the last `seat_header.question` that was answered",
	"seat_status.answer":   "a unit, or one of the `ANSWER` constants",
	"seat_status.latest":   "no event that the engine sent before it had this ring was stamped later",
	"seat_status.name":     "of the engine that has, or last had, the seat",

	"program.ceilings":    "no breach is possible until a count's total passes its ceiling",
	"program.last_delete": "the latest request for any of its units",
	"program.users":       "0, or, if a first-release client uses the program, the seats that it must add up",
	"program.joined":      "the first-release clients that may use it",

	"seat_header.table":          "`shape.id`, written by the daemon",
	"seat_header.head":           "past every slot that is staged; only the last can be unpublished",
	"seat_header.session":        "changed at each open; has `SESSION_LEASES` unless the client is of the first release",
	"seat_header.question":       "changed for each look-up",
	"seat_header.acked":          "every delete request up to this one is carried out",
	"seat_header.next_notice":    "the first notice that it has not dealt with, or 0",
	"seat_header.waits":          "for status: waits begun",
	"seat_header.timeouts":       "for status: waits that ran out",
	"seat_header.failed_open":    "for status: orders accepted without the daemon's word",
	"seat_header.rejected":       "for status: rejections, by `REASON`",
	"seat_header.deferring":      "1 while a tally may hold amounts that the ring had no room for",
	"seat_header.deferred_seq":   "the sequence number of the last of them",
	"seat_header.duplicates":     "events that were dropped, because their sequence numbers had been counted",
	"seat_header.not_resent":     "those of them that were too new to be a resend",
	"seat_header.capped":         "for status: orders that were above a cap, one for each side",
	"seat_header.unmodified":     "for status: modifications that were rejected",
	"seat_header.further_intent": "for each of the intent's cells, the new `fills` of its unit",
	"seat_header.intent":         "a change to the amounts deferred that is under way",
	"seat_header.name":           "its name",
	"seat_header.asked":          "the unit's name that it is looking up",

	"intent.set":   "1 while the rest is valid",
	"intent.head":  "the change is due if the ring's head is here",
	"intent.seq":   "the new `deferred_seq`",
	"intent.cells": "`index` is unit × `COUNTS` + count, or 0; `value` is the new amount deferred",

	"message.a": "its timestamp, in Unix nanoseconds",
	"message.b": "its sequence number",
	"message.c": "contra × 2³² + unit; contra is 0 unless the event has two sides",
	"message.d": "bits 0–31 amount, 32–39 count, 40–47 marks, 48–63 stamp",

	"sent_sums.key":     "private to a first-release client",
	"sent_sums.counts":  "by counter",
	"sent_sums.further": "the `sent` of counters 6 and 7",
	"sent.sent":         "all that this seat has sent or leased; other engines read it, and it never goes back",
	"sent.bound":        "private to a first-release client",

	"tally.rejected":      "for status: rejections, by `REASON`",
	"tally.deferred":      "amounts held back, by a slot's count",
	"tally.deferred_time": "the time of the oldest",
	"tally.fills":         "more about the contracts that are held back",

	"deferred_fills.trades": "how many fills they were, by book",
	"deferred_fills.value":  "the value of them all, up to `MOST_DEFERRED_VALUE`",

	"annex_header.table":            "`shape.id`",
	"annex_header.epoch":            "the latest epoch × 2³² + the program that got it; stored after the flags that carry it",
	"annex_header.count_from":       "when orders begin to count, in Unix nanoseconds; 0 once they do",
	"annex_header.count_from_clock": "the same moment on the host's monotonic clock",
	"annex_header.modify":           "what a unit that is not open may modify: `MODIFY_ANY`, `MODIFY_REDUCE`, or else nothing",
	"annex_header.next_notice":      "every notice before this one is published",

	"notice.number":  "from 1; 0 while the rest is being written",
	"notice.unit":    "whom it concerns",
	"notice.kind":    "one of the `NOTICE` constants",
	"notice.count":   "of its cause, as `mwrp_count` numbers them; 0 if it has none",
	"notice.action":  "of its cause, as `mwrp_action` numbers them",
	"notice.trigger": "the trigger's ID, or 0",
	"notice.time":    "in Unix nanoseconds",
	"notice.value":   "that the count reached",
	"notice.limit":   "the limit itself, also in a warning",
	"notice.period":  "in nanoseconds, or `PERIOD_DAY`",

	"program_annex.from":             "under `FLAG_PLANNED`: `PLAN_LEAD` before the first plan that lowers a ceiling, in Unix nanoseconds",
	"program_annex.from_clock":       "the same moment on the host's monotonic clock",
	"program_annex.ceilings":         "under `FLAG_FURTHER`: those of counters 6 and 7",
	"program_annex.totals":           "likewise",
	"program_annex.planned_ceilings": "under `FLAG_PLANNED`: by counter, a ceiling that allows for every plan",

	"caps.version":      "its lowest bit chooses the copy; 0 if the unit has never had a cap",
	"caps.copies":       "it fills the one that is not in use, and then raises `version`",
	"cap_step.until":    "the step is for stamps before this, in Unix nanoseconds",
	"cap_step.quantity": "the most that an order may have, or `NOT_STATED` for no cap",
	"cap_step.value":    "likewise",

	"lease_header.table":   "`shape.id`, written by the daemon",
	"lease_header.recalls": "the number of recalls, of all programs, × 2³² + the program of the last",
	"recall.begun":         "the number of the program's latest recall",
	"recall.done":          "the number of one whose barrier has returned",
}

// markdown returns the page's one block, which has a table of offsets for each struct.
func markdown(src *source) (map[string]string, error) {
	var text strings.Builder
	for _, t := range src.types {
		name := typeName(t)
		s, isStruct := t.Type().Underlying().(*types.Struct)
		if writers[name] == "" || !isStruct && meanings[name] == "" {
			return nil, fmt.Errorf("%s lacks an entry in writers or in meanings", name)
		}
		fmt.Fprintf(&text, "\n**`%s`** has %d bytes, which %s writes.", name, sizes.Sizeof(t.Type()), writers[name])
		if !isStruct {
			fmt.Fprintf(&text, " Its type is `%s`. %s\n", spell(t.Type().Underlying()), meanings[name])
			continue
		}
		text.WriteString("\n\n| offset | field | holds |\n| ---: | --- | --- |\n")
		for _, f := range fieldsOf(s) {
			if key := name + "." + snake(f.Name()); meanings[key] != "" {
				fmt.Fprintf(&text, "| %d | `%s %s` | %s |\n", f.offset, spell(f.Type()), snake(f.Name()), meanings[key])
			} else if f.Name() != "_" {
				return nil, fmt.Errorf("%s has no entry in meanings", key)
			}
		}
	}
	return map[string]string{"offsets": text.String() + "\n"}, nil
}

// spell names a type as the page does.
func spell(t types.Type) string {
	return strings.NewReplacer("mwrp__", "", "_t ", " ", " @", "").Replace(strings.Replace(declare(t, "@", " "), "_t @", " @", 1))
}
