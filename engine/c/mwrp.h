/* mwrp.h: what a matching engine in C or C++ includes to be protected by mwrpd.
 *
 * Open a gate, look each business unit up once, and then make one call for each
 * order, cross, modification and execution. Poll mwrp_next_delete and
 * mwrp_next_notice between messages. Only mwrp_open allocates. The calls for orders,
 * fills and quotes take no lock and stay out of the kernel, unless a member is close
 * to a limit, the ring is full, or another engine has just attached. Apart from
 * mwrp_open and mwrp_lookup, no call waits longer than max_wait_ns.
 *
 * Every counted call takes the engine's own timestamp, in Unix nanoseconds, and
 * a sequence number that rises with each call. Triggers quote both.
 *
 * It needs C11 or C++17, gcc or clang, and 64-bit Linux. Its branch for macOS is untested.
 * There is nothing to link or define, and any number of source files may include it.
 * The usual case of an order, a cross, a fill, a quote, a price check or a poll is inlined.
 * The rest is out of line, as is a call that must look at a cap, a planned limit, or a
 * limit on trades or notional.
 *
 * Any call may change errno. The client starts no thread, handles no signal, never calls
 * back and has no global state. A region that someone truncates under a running engine
 * raises SIGBUS, and the run directory's permissions are the guard against that. A system
 * call filter must allow futex, sched_yield, membarrier, clock_gettime and the calls that
 * open, read, lock and map files, also after mwrp_open.
 *
 * Names that begin with mwrp__ or MWRP__, and the fields of a gate, are private. The comments
 * down to the first line of equals signs are the reference, and docs/engine/c.md is the guide.
 *
 * SPDX-License-Identifier: Apache-2.0
 */
#ifndef MWRP_H
#define MWRP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* With MWRP_SHARED defined the header only declares the calls, and the program links libmwrp.so.1.
 * Define it in all the source files that share a gate, or in none.
 *
 * A program that was built against libmwrp.so.1 runs with every later one, and the ABI is the same on amd64 and arm64:
 *
 *  - No call goes, or changes its prototype or its symbol version. A later release's calls
 *    get a new version, so the loader refuses a library that is too old for a program.
 *  - No struct changes its size or its fields. mwrp_gate is opaque.
 *  - No constant or macro changes its value, though an enum may gain values.
 *
 * A newer library still needs a daemon that is as new.
 *
 * From another language, load libmwrp.so.1 by that name. An enum has 4 bytes and a bool has 1. mwrp_acknowledge
 * and mwrp_acknowledge_only take their 16-byte struct by value. The caller allocates every struct and buffer, and
 * frees only the gate, with mwrp_close. Before you tell a runtime that a call never blocks, see mwrp_order_at_once. */
#if defined(MWRP__LIBRARY) /* libmwrp.c */
#define MWRP__API __attribute__((visibility("default")))
#define MWRP__HOT_API MWRP__API
#elif defined(MWRP_SHARED) && defined(__cplusplus)
#define MWRP__API extern "C"
#elif defined(MWRP_SHARED)
#define MWRP__API extern
#else
#define MWRP__API static inline
#define MWRP__HOT_API static inline __attribute__((always_inline))
#endif

/* One engine's connection to the daemon. Only one thread may use it at a time, or counts are lost.
 * An engine with several threads may open a gate for each, under its own name.
 *
 * A debug build aborts, and says why, if two threads are inside one gate. That is a build with neither
 * optimization nor NDEBUG; define MWRP_DEBUG as 1 or 0 to choose for yourself. It catches calls
 * that overlap, and ThreadSanitizer catches those that only could have. */
typedef struct mwrp_gate mwrp_gate;

/* A business unit. Units are small numbers from 1, so they can index the
 * engine's own tables. They last as long as the gate. */
typedef uint32_t mwrp_unit;

/* The order book of an order or an execution. */
typedef enum mwrp_book {
    MWRP_SIMPLE,  /* the regular book */
    MWRP_COMPLEX, /* complex orders with options legs only */
    MWRP_STOCK    /* complex orders with a stock leg */
} mwrp_book;

/* The side of an order. */
typedef enum mwrp_side { MWRP_BUY, MWRP_SELL } mwrp_side;

/* The answer to an order, a cross, a modification or a quote. Anything but MWRP_ACCEPTED
 * was not counted by this call. Later releases may add verdicts, so treat one that you do not know as a rejection. */
typedef enum mwrp_verdict {
    MWRP_ACCEPTED,       /* it may go in; this is 0 */
    MWRP_LIMIT,          /* the unit has exceeded a limit */
    MWRP_KILL,           /* Market Operations, or the member itself, has used the Kill Switch */
    MWRP_UNAVAILABLE,    /* it needed the daemon, which did not answer in time */
    MWRP_PRICE,          /* it is priced too far through the opposite side */
    MWRP_DELETE_PENDING, /* the engine has yet to acknowledge the unit's delete request */
    MWRP_DUPLICATE,      /* its number was dealt with before the gate was opened; that verdict stands */
    MWRP_INVALID,        /* the unit or the book does not exist */
    MWRP_CAP,            /* its quantity or its value is above a cap, or has one and is not stated; the unit stays open */
    MWRP_UNLISTED        /* no table lists the unit, and the exchange refuses such units */
} mwrp_verdict;

/* What a delete request cancels. */
typedef enum mwrp_delete_kind {
    MWRP_DELETE_ALL,   /* every order */
    MWRP_DELETE_DAY,   /* Day orders; good-till-cancelled ones stay */
    MWRP_DELETE_QUOTES /* every quote */
} mwrp_delete_kind;

/* A request to cancel what one unit has resting. */
typedef struct mwrp_delete {
    mwrp_unit unit;
    mwrp_delete_kind kind;
    uint64_t mwrp__number;
} mwrp_delete;

/* Whether a unit may enter orders. Only Market Operations can open a unit again. */
typedef enum mwrp_state {
    MWRP_STATE_OPEN,
    MWRP_STATE_BLOCKED,     /* its new orders are rejected */
    MWRP_STATE_DAY_DELETED, /* and its Day orders are cancelled */
    MWRP_STATE_DELETED,     /* and all its orders are */
    MWRP_STATE_UNKNOWN      /* the unit does not exist, or the daemon has replaced its regions */
} mwrp_state;

/* The sums that limits are set on. Mercury has the two totals in place of the first five. Later releases may add counts. */
typedef enum mwrp_count {
    MWRP_COUNT_NONE,
    MWRP_COUNT_ORDERS_SIMPLE,
    MWRP_COUNT_ORDERS_COMPLEX,
    MWRP_COUNT_ORDERS_STOCK,
    MWRP_COUNT_CONTRACTS_SIMPLE,
    MWRP_COUNT_CONTRACTS_COMPLEX,
    MWRP_COUNT_CURTAILMENTS,
    MWRP_COUNT_ORDERS_TOTAL,
    MWRP_COUNT_CONTRACTS_TOTAL,
    MWRP_COUNT_MANUAL, /* the Kill Switch, in the hands of Market Operations or of the member */
    MWRP_COUNT_TRADES,
    MWRP_COUNT_NOTIONAL
} mwrp_count;

/* What a trigger or a kill does. */
typedef enum mwrp_action {
    MWRP_NO_ACTION,
    MWRP_BLOCK,                /* rejects new orders */
    MWRP_DELETE_DAY_AND_BLOCK, /* and cancels Day orders */
    MWRP_DELETE_AND_BLOCK,     /* and cancels all orders */
    MWRP_NOTIFY,               /* shuts nothing */
    MWRP_REMOVE_QUOTES         /* rejects new quotes, and cancels those that stand */
} mwrp_action;

/* A trigger or a warning. It is all zeros if there is none, or if the daemon has not said.
 * The count belongs to the unit's program, so in a group it covers other units too. */
typedef struct mwrp_cause {
    uint64_t trigger; /* the ID that mwrpctl shows; 0 for a warning, and for a member's kill that the daemon has yet to read */
    int64_t time_ns;
    uint64_t value, limit; /* what the count reached, and its limit; a kill has neither, and no period */
    int64_t period_ns;     /* or MWRP_PERIOD_DAY */
    mwrp_count count;
    mwrp_action action;
} mwrp_cause;

/* What a unit may do, and why not. */
typedef struct mwrp_standing {
    mwrp_state state; /* of its orders */
    bool quotes_removed;
    bool unlisted; /* the exchange refuses it, because no table lists it; that shuts its orders and quotes, and needs no cause */
    mwrp_cause cause, quotes_cause;
} mwrp_standing;

/* What a notice says. Later releases may add kinds, which an engine can ignore. */
typedef enum mwrp_notice_kind {
    MWRP_NOTICE_BLOCKED = 1, /* these three: the unit has entered that state */
    MWRP_NOTICE_DAY_DELETED,
    MWRP_NOTICE_DELETED,
    MWRP_NOTICE_RELEASED, /* it may enter orders again */
    MWRP_NOTICE_QUOTES_REMOVED,
    MWRP_NOTICE_QUOTES_RELEASED,
    MWRP_NOTICE_WARNING,  /* a count of its program has passed its warning level */
    MWRP_NOTICE_EXCEEDED, /* or a limit whose action is MWRP_NOTIFY */
    MWRP_NOTICE_MISSED    /* no unit: notices were overwritten, so the next give the state of each unit that changed meanwhile */
} mwrp_notice_kind;

/* News for one unit's sessions. A group's trigger or warning gives one for each of its units.
 * The cause has only a time for a release, and for a unit that is unlisted. */
typedef struct mwrp_notice {
    mwrp_notice_kind kind;
    mwrp_unit unit;
    mwrp_cause cause;
} mwrp_notice;

/* An engine's choices. All zeros, or no options at all, suit a lone engine. */
typedef struct mwrp_options {
    /* Tells this engine from the others on the daemon. A restarted or backup
     * engine uses the same one. It has up to 63 letters, digits, dots, dashes
     * and underscores, and is "engine" if null or empty. */
    const char *name;
    /* Bounds how long one call waits. If it is 0 the exchange's max_wait applies. */
    int64_t max_wait_ns;
    /* Give up the core during a wait, where the engine and the daemon may share one.
     * An engine that has only one core always does. */
    bool yield;
    /* The sequence numbers start afresh, so none is taken for a duplicate. An engine that starts again
     * from 1 without this has its first orders refused, its first fills ignored, and a member's kill refused. */
    bool new_sequence;
} mwrp_options;

/* How a call that can fail has gone. */
typedef enum mwrp_status {
    MWRP_OK,
    MWRP_ERR_NO_DAEMON, /* it is not running; an open gate goes on by itself when it is back */
    MWRP_ERR_REPLACED,  /* the gate will never be served again: close it, open another and look the units up again */
    MWRP_ERR_OTHER,     /* see the message */
    MWRP_ERR_PENDING    /* the daemon has yet to answer mwrp_try_lookup, or to read a mwrp_kill */
} mwrp_status;

/* Why a call failed, with a message for the log. Every call that takes one also takes null. */
typedef struct mwrp_error {
    mwrp_status status;
    char message[1024];
} mwrp_error;

/* A max_wait_ns with no bound, for tests and replays. */
#define MWRP_FOREVER INT64_MAX

/* The opposite price when that side of the book is empty. */
#define MWRP_NO_PRICE INT64_MIN

/* The period of a count that sums the whole day. */
#define MWRP_PERIOD_DAY INT64_C(-1)

/* The size of a buffer that holds any unit's name, and its NUL. */
#define MWRP_NAME_SIZE 128

/* A quantity or a value that an order or a modification does not state, such as
 * the value of a market order. An order is rejected if that figure has a cap. */
#define MWRP_NOT_STATED UINT64_MAX

/* The most that one fill adds to the count notional. */
#define MWRP_MAX_VALUE UINT64_C(1000000000000)

/* Attaches to the daemon that serves run_dir, or returns null. Blocks, counts and
 * unacknowledged delete requests from an earlier engine of the same name stay in force, and such an
 * engine can come back while the daemon is down, unless the daemon had freed its seat. It does that once
 * the engine has been gone for a second while another runs. mwrp_open fails if a running engine has the name, if all 16
 * seats are taken, or if the daemon is older than this client. It may wait as long as mwrp_lookup may.
 *
 * A gate keeps up to 19 descriptors open: for the table, the annex, the leases, its seat and each
 * other engine's. They close on exec. A child of fork that does not exec would keep the seat locked
 * after the engine has died, so it must call mwrp_close, and nothing else. */
MWRP__API mwrp_gate *mwrp_open(const char *run_dir, const mwrp_options *options, mwrp_error *error);

/* Gives the engine's seat up and frees the gate, which may be null. What was sent is still counted. */
MWRP__API void mwrp_close(mwrp_gate *g);

/* Returns the named unit, or 0. The daemon gives a unit that it does not know the default limits, unless
 * the exchange refuses such units. It refuses a group's name, and a new name while it has no room for
 * another unit or a failing disk cannot record one.
 *
 * Asking the daemon may take two seconds, or max_wait_ns if that is longer, so call it when a session
 * logs on and keep the result. The client folds the case of ASCII letters by itself. A name that differs
 * from its first spelling in other letters needs the daemon, as a new name does. */
MWRP__API mwrp_unit mwrp_lookup(mwrp_gate *g, const char *name, mwrp_error *error);

/* mwrp_lookup with no wait. For a name that only the daemon can settle it returns 0 and MWRP_ERR_PENDING: call it again between
 * messages, until it gives another answer. Several names may be pending at once. They stay so while the daemon is down,
 * so give up on a session after a time of your own choosing. */
MWRP__API mwrp_unit mwrp_try_lookup(mwrp_gate *g, const char *name, mwrp_error *error);

/* Copies a unit's name, as it was first spelled, to name, and returns name. It is empty if there is no such unit. */
MWRP__API const char *mwrp_name(const mwrp_gate *g, mwrp_unit unit, char name[MWRP_NAME_SIZE]);

/* Asks whether unit may enter a new order. An order that is accepted has been
 * counted. It states no size, so no cap applies to it. Cancels need no call.
 * The order that crosses a limit is accepted, and its delete request comes a moment later. */
MWRP__API mwrp_verdict mwrp_order(mwrp_gate *g, mwrp_unit unit, mwrp_book book, int64_t time_ns, uint64_t seq);

/* mwrp_order for a cross or a two-sided auction: both sides are accepted and
 * counted, or neither. They may be the same unit. */
MWRP__API mwrp_verdict mwrp_cross(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book,
                                  int64_t time_ns, uint64_t seq);

/* mwrp_order for an order that is also held against the caps of unit's program. quantity is its
 * contracts, every leg summed, and value is in the exchange's money unit. Either may be
 * MWRP_NOT_STATED. An order above a cap is answered at once, and is not counted. */
MWRP__API mwrp_verdict mwrp_order_sized(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint64_t quantity,
                                        uint64_t value, int64_t time_ns, uint64_t seq);

/* mwrp_cross for a cross that is also held against the caps of both sides. */
MWRP__API mwrp_verdict mwrp_cross_sized(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book,
                                        uint64_t quantity, uint64_t value, int64_t time_ns, uint64_t seq);

/* Asks whether unit may change a resting order, to this quantity and value. A figure that is
 * MWRP_NOT_STATED meets no cap. Modifications are not counted, and so take no sequence number.
 * An engine that never asks lets a blocked unit trade on, by raising its resting orders.
 *
 * It never waits. If the exchange lets only open units modify, and unit's program may have
 * breached a limit that the daemon has yet to judge, the verdict is MWRP_UNAVAILABLE. An
 * engine that would rather wait can call mwrp_sync and ask again. */
MWRP__API mwrp_verdict mwrp_modify(mwrp_gate *g, mwrp_unit unit, uint64_t quantity, uint64_t value, int64_t time_ns);

/* mwrp_modify for a change that does nothing but lower an order's quantity. No cap applies to it. */
MWRP__API mwrp_verdict mwrp_reduce(mwrp_gate *g, mwrp_unit unit, int64_t time_ns);

/* Counts contracts that one of unit's orders has executed, every leg summed, as one trade with no value.
 * Call it for each match, as that happens: what a sweep has traded before it is reported, no limit can stop.
 * Give that order's own book. Executions of quotes need no call.
 *
 * A fill is never refused or dropped. If it may be a breach, the call waits for the daemon to judge it.
 * Returns whether a delete request is waiting, in which case carry that out before the next match.
 *
 * A fill of more than 10^9 contracts is split, and each part is a trade. One of no contracts, or in MWRP_STOCK,
 * counts nothing. One for a unit or a book that does not exist raises the alarm garbage. */
MWRP__API bool mwrp_fill(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, int64_t time_ns,
                         uint64_t seq);

/* mwrp_fill for both sides of a trade in one book, under one sequence number. */
MWRP__API bool mwrp_cross_fill(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book,
                               uint32_t contracts, int64_t time_ns, uint64_t seq);

/* mwrp_fill for an execution whose value, in the exchange's money unit, counts too. The two are counted
 * together or not at all. A value above MWRP_MAX_VALUE counts as that, and MWRP_NOT_STATED as 0. */
MWRP__API bool mwrp_fill_valued(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, uint64_t value,
                                int64_t time_ns, uint64_t seq);

/* mwrp_fill_valued for both sides of a trade in one book. The value counts for each. */
MWRP__API bool mwrp_cross_fill_valued(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book,
                                      uint32_t contracts, uint64_t value, int64_t time_ns, uint64_t seq);

/* Asks whether unit may enter a market maker's quote. Quotes are not counted. */
MWRP__API mwrp_verdict mwrp_quote(mwrp_gate *g, mwrp_unit unit);

/* Counts one pulling of unit's quotes in one class, for the Market Wide Speed
 * Bump. Returns whether a delete request is waiting. */
MWRP__API bool mwrp_curtail(mwrp_gate *g, mwrp_unit unit, int64_t time_ns, uint64_t seq);

/* Applies limit order price protection, if the exchange has turned it on. opposite is the best offer for a buy and
 * the best bid for a sell, or MWRP_NO_PRICE. Call it before mwrp_order, so that an order that fails is not counted. */
MWRP__API mwrp_verdict mwrp_check_price(mwrp_gate *g, mwrp_unit unit, mwrp_side side, int64_t price,
                                        int64_t opposite);

/* Takes the next request to cancel a unit's resting orders or quotes, or returns false,
 * which costs two loads. Every engine gets its own request for each unit of the program, also for
 * a unit that it has never looked up, and must acknowledge each. An enable does not withdraw a request.
 * One that is not acknowledged raises an alarm after 5 s, and comes again after a restart. */
MWRP__API bool mwrp_next_delete(mwrp_gate *g, mwrp_delete *request);

/* Says that request, and every one before it, has been carried out. Until then
 * the unit cannot trade, even if it has been enabled. An engine that can finish
 * a later request before an earlier one must call mwrp_acknowledge_only instead. */
MWRP__API void mwrp_acknowledge(mwrp_gate *g, mwrp_delete request);

/* Says that request has been carried out, and nothing of other units' requests. They may
 * be acknowledged in any order, and those that are not come again after a restart.
 *
 * It frees the unit at once, and a restarted engine is not asked again. But the daemon records only how far all
 * requests are done. So until the earlier ones are, this one comes again after a reboot, new regions or a change
 * of seat. Carry it out then too, though that may cancel orders which the unit has entered since. */
MWRP__API void mwrp_acknowledge_only(mwrp_gate *g, mwrp_delete request);

/* Gives a unit's state and the causes of it, for the text of a rejection or for a session that logs on. Straight after a breach
 * it may wait a moment for the daemon to say why. If max_wait_ns runs out first, the state is still right and the cause is zeros. */
MWRP__API void mwrp_why(mwrp_gate *g, mwrp_unit unit, mwrp_standing *standing);

/* Gives the most that one of unit's orders may have at a time, for the text of MWRP_CAP. A figure with no cap is MWRP_NOT_STATED.
 * A planned cap holds from its time, with or without a daemon. The gate has room for four changes. Where more are planned
 * it knows the next two and the last, and between those the strictest holds until the daemon's clock has caught up. */
MWRP__API void mwrp_caps(const mwrp_gate *g, mwrp_unit unit, int64_t time_ns, uint64_t *quantity, uint64_t *value);

/* Takes the next change of a unit's state, or warning, or returns false, which costs two loads. Every engine gets
 * every unit's, in order. Two states that a unit reaches within microseconds may give only the higher, and a market
 * in shadow mode has notices only for kills.
 *
 * A notice is dealt with once this is called again, and a restarted engine goes on from the first that was not.
 * An engine that is new, or has new regions or another seat, begins with a notice for each unit that is shut.
 * It is not told of what was released while it was away, so call mwrp_why when a session logs on. */
MWRP__API bool mwrp_next_notice(mwrp_gate *g, mwrp_notice *notice);

/* Passes on the member's own Kill Switch, from a session of unit. It shuts that unit alone, with any action but
 * MWRP_NOTIFY, and is audited as the member's. It is the engine's job to know that the session speaks for the unit.
 * A kill of a unit that is shut already raises no trigger, but leaves a hold and voids a proposed enable.
 *
 * MWRP_OK means that it is in force on every engine, or that it is a resend.
 *
 * MWRP_ERR_PENDING means that it is taken, but the daemon has yet to read it. This engine refuses the unit already, and the rest
 * follows even if either process is killed. If the ring was full, that needs this engine to go on polling mwrp_next_delete.
 *
 * After MWRP_ERR_OTHER the kill was not taken, so tell the member. The unit or the action does
 * not exist, the regions were replaced, or the sequence number is old and the timestamp new. */
MWRP__API mwrp_status mwrp_kill(mwrp_gate *g, mwrp_unit unit, mwrp_action action, int64_t time_ns, uint64_t seq, mwrp_error *error);

/* Returns the sequence number of the last event that was counted for this
 * engine's name, by this process or an earlier one, or 0. After mwrp_open, events that are
 * numbered up to it are taken for a resend and not counted again, until the first higher number. */
MWRP__API uint64_t mwrp_last_seq(const mwrp_gate *g);

/* Waits until the daemon has judged everything that was sent, and returns whether
 * it did so within max_wait_ns. An engine does not need it to be safe. */
MWRP__API bool mwrp_sync(mwrp_gate *g);

/* Returns MWRP_OK if a daemon is serving this gate. MWRP_ERR_OTHER means that the daemon is older than
 * this client. It makes system calls, so call it a few times a second, or after MWRP_UNAVAILABLE. */
MWRP__API mwrp_status mwrp_check(mwrp_gate *g, mwrp_error *error);

/* These are only for other languages. The call for an order, a fill or a quote can wait for the daemon, so it must not be
 * declared to a runtime as one that never blocks. But a runtime's way of calling what may block often ends in a memory
 * fence, which can cost several times as much as an order.
 *
 * So each of these tries the usual case of the call that it is named after, and never waits. True means that the order or
 * the quote is accepted, or that the fill is counted and no delete request is waiting. False means that nothing has
 * happened: make that call itself, with the same arguments.
 *
 * mwrp_next_delete, mwrp_next_notice, mwrp_check_price, mwrp_modify and mwrp_reduce never wait for the daemon either. */
MWRP__API bool mwrp_order_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_cross_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_order_sized_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint64_t quantity, uint64_t value,
                                        int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_cross_sized_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint64_t quantity, uint64_t value,
                                        int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_fill_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_cross_fill_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint32_t contracts,
                                       int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_fill_valued_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, uint64_t value,
                                        int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_cross_fill_valued_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint32_t contracts, uint64_t value,
                                              int64_t time_ns, uint64_t seq);
MWRP__API bool mwrp_quote_at_once(mwrp_gate *g, mwrp_unit unit);

/* The words for logs, such as "delete-pending" and "day". The text is static. */
MWRP__API const char *mwrp_verdict_string(mwrp_verdict verdict);
MWRP__API const char *mwrp_delete_kind_string(mwrp_delete_kind kind);
MWRP__API const char *mwrp_state_string(mwrp_state state);
MWRP__API const char *mwrp_count_string(mwrp_count count);
MWRP__API const char *mwrp_action_string(mwrp_action action);
MWRP__API const char *mwrp_notice_kind_string(mwrp_notice_kind kind);

#ifndef MWRP_SHARED

/* =============================================================================
 * The rest is private. It follows the Go package internal/core/gate function by
 * function, and each section names its file. docs/internals/layout.md has the protocol.
 * ========================================================================== */

#if !defined(__GNUC__) || !defined(__LP64__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ || \
    !(defined(__linux__) || defined(__APPLE__))
#error "mwrp.h needs gcc or clang, on 64-bit little-endian Linux or macOS"
#endif

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#endif

#ifdef __cplusplus
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wold-style-cast"
#pragma GCC diagnostic ignored "-Wzero-as-null-pointer-constant"
#define MWRP__ASSERT(condition) static_assert(condition, #condition)
#define MWRP__EXTERN extern "C"
#else
#define MWRP__ASSERT(condition) _Static_assert(condition, #condition)
#define MWRP__EXTERN extern
#endif
#define MWRP__HOT static inline __attribute__((always_inline))
#define MWRP__SLOW static __attribute__((noinline, unused))
#define MWRP__LIKELY(condition) __builtin_expect(!!(condition), 1)

/* BEGIN GENERATED layout: do not edit; run go generate ./internal/regions */
#define MWRP__TABLE_MAGIC "MWRPTABL"
#define MWRP__SEAT_MAGIC "MWRPSEAT"
#define MWRP__ANNEX_MAGIC "MWRPANEX"
#define MWRP__LEASES_MAGIC "MWRPLEAS"
#define MWRP__TABLE_FILE "table"
#define MWRP__SEAT_FILE "seat-%02d"
#define MWRP__ANNEX_FILE "annex"
#define MWRP__LEASES_FILE "leases"
#define MWRP__MODIFY_ANY 0
#define MWRP__MODIFY_REDUCE 1
#define MWRP__SIDE_VERSION 1
#define MWRP__PLAN_LEAD 10000000
#define MWRP__CAP_STEPS 5
#define MWRP__NOT_STATED UINT64_C(18446744073709551615)
#define MWRP__ANNEX_PROGRAMS_AT 4096
#define MWRP__FLAG_STATE 3
#define MWRP__FLAG_NO_QUOTES 4
#define MWRP__FLAG_KILLED 8
#define MWRP__FLAG_QUOTES_KILLED 16
#define MWRP__FLAG_SHADOW 32
#define MWRP__FLAG_BOOKS_SHIFT 6
#define MWRP__FLAG_BOOKS 192
#define MWRP__FLAG_PROGRAM_SHIFT 8
#define MWRP__FLAG_PROGRAM_MASK 16777215
#define MWRP__FLAG_EPOCH_SHIFT 32
#define MWRP__FLAG_EPOCH 1152921500311879680
#define MWRP__FLAG_UNLISTED 1152921504606846976
#define MWRP__FLAG_CAPPED 2305843009213693952
#define MWRP__FLAG_PLANNED 4611686018427387904
#define MWRP__FLAG_FURTHER UINT64_C(9223372036854775808)
#define MWRP__FLAG_EXTRAS UINT64_C(17293822569102704640)
#define MWRP__FLAG_UNIT 63
#define MWRP__CALL_SHIFT 32
#define MWRP__LEASED_COUNTS 5
#define MWRP__ROWS_AT 4096
#define MWRP__UNTIL_ROW 4
#define MWRP__CREDITS_ROW 36
#define MWRP__FURTHER_ROW 116
#define MWRP__LEASE_ROWS 244
#define MWRP__VALUE_SET UINT64_C(9223372036854775808)
#define MWRP__SESSION_LEASES UINT64_C(9223372036854775808)
#define MWRP__NOTICE_BLOCKED 1
#define MWRP__NOTICE_DAY_DELETED 2
#define MWRP__NOTICE_DELETED 3
#define MWRP__NOTICE_RELEASED 4
#define MWRP__NOTICE_QUOTES_REMOVED 5
#define MWRP__NOTICE_QUOTES_RELEASED 6
#define MWRP__NOTICE_WARNING 7
#define MWRP__NOTICE_EXCEEDED 8
#define MWRP__NOTICE_MISSED 9
#define MWRP__PERIOD_DAY (-1)
#define MWRP__OF_ORDERS 0
#define MWRP__OF_QUOTES 1
#define MWRP__NOTICES_PER_UNIT 2
#define MWRP__NO_PRICE INT64_MIN
#define MWRP__RESEND_LEAD 10000000
#define MWRP__REASON_LIMIT 0
#define MWRP__REASON_KILL 1
#define MWRP__REASON_UNAVAILABLE 2
#define MWRP__REASON_PRICE 3
#define MWRP__REASON_QUOTE 4
#define MWRP__REASON_OTHER 5
#define MWRP__REASONS 6
#define MWRP__SLOT_COUNT_SHIFT 32
#define MWRP__SLOT_MARKS_SHIFT 40
#define MWRP__SLOT_STAMP_SHIFT 48
#define MWRP__MAX_AMOUNT 1000000000
#define MWRP__MAX_VALUE 1000000000000
#define MWRP__COUNT_ORDERS 0
#define MWRP__COUNT_CONTRACTS 3
#define MWRP__COUNT_CURTAILMENTS 5
#define MWRP__COUNT_JOIN 7
#define MWRP__COUNT_KILL 8
#define MWRP__SUM_TRADES 6
#define MWRP__SUM_NOTIONAL 7
#define MWRP__MARK_LATE 1
#define MWRP__MARK_REMOTE 2
#define MWRP__MARK_EARLY 4
#define MWRP__MARK_STATED 8
#define MWRP__VERSION 1
#define MWRP__REGION_HEADER_SIZE 64
#define MWRP__SEATS 16
#define MWRP__COUNTS 6
#define MWRP__FURTHER 2
#define MWRP__SUMS 8
#define MWRP__DELETE_KINDS 3
#define MWRP__MAX_UNITS 1048576
#define MWRP__TOTAL_STRIDE 64
#define MWRP__PAGE 65536
#define MWRP__MIN_RING_SLOTS 8
#define MWRP__MAX_RING_SLOTS 16777216
#define MWRP__FLAGS_AT 8192
#define MWRP__RING_AT 4096
#define MWRP__FAIL_OPEN 1
#define MWRP__PINNED 2
#define MWRP__CHECK_PRICE 4
#define MWRP__LEASING 8
#define MWRP__ANSWER_BAD_NAME (-1)
#define MWRP__ANSWER_GROUP (-2)
#define MWRP__ANSWER_FULL (-3)
#define MWRP__ANSWER_UNRECORDED (-4)
#define MWRP__MOST_DEFERRED_VALUE 4611686018427387904
#define MWRP__FIRST_LEASE_SHARE 16
#define MWRP__LEASE_SHARE 2
#define MWRP__LEASE_PAUSE 256
#define MWRP__MOST_FURTHER_LEASE 4503599627370496
#define MWRP__KEPT_ANSWERS 64
#define MWRP__ANSWER_LIFE 10000000000
#define MWRP__SPINS 8192

typedef struct {
    uint8_t magic[8];
    uint64_t version;
    uint64_t size;
    uint64_t holder;
} mwrp__region_header;
MWRP__ASSERT(sizeof(mwrp__region_header) == 32 && offsetof(mwrp__region_header, magic) == 0 && offsetof(mwrp__region_header, version) == 8 &&
             offsetof(mwrp__region_header, size) == 16 && offsetof(mwrp__region_header, holder) == 24);

typedef struct {
    uint64_t a;
    uint64_t b;
    uint64_t c;
    uint64_t d;
} mwrp__message;
MWRP__ASSERT(sizeof(mwrp__message) == 32 && offsetof(mwrp__message, a) == 0 && offsetof(mwrp__message, b) == 8 &&
             offsetof(mwrp__message, c) == 16 && offsetof(mwrp__message, d) == 24);

typedef uint8_t mwrp__name[128];
MWRP__ASSERT(sizeof(mwrp__name) == 128);

typedef struct {
    uint64_t id;
    uint64_t capacity;
    uint64_t ring_slots;
    uint64_t flags_at;
    uint64_t programs_at;
    uint64_t deletes_at;
    uint64_t names_at;
    uint64_t totals_at;
    uint64_t ring_at;
    uint64_t sums_at;
    uint64_t tallies_at;
    uint64_t seat_size;
    uint8_t unused96[96];
} mwrp__shape;
MWRP__ASSERT(sizeof(mwrp__shape) == 192 && offsetof(mwrp__shape, id) == 0 && offsetof(mwrp__shape, capacity) == 8 &&
             offsetof(mwrp__shape, ring_slots) == 16 && offsetof(mwrp__shape, flags_at) == 24 && offsetof(mwrp__shape, programs_at) == 32 &&
             offsetof(mwrp__shape, deletes_at) == 40 && offsetof(mwrp__shape, names_at) == 48 && offsetof(mwrp__shape, totals_at) == 56 &&
             offsetof(mwrp__shape, ring_at) == 64 && offsetof(mwrp__shape, sums_at) == 72 && offsetof(mwrp__shape, tallies_at) == 80 &&
             offsetof(mwrp__shape, seat_size) == 88);

typedef struct {
    uint64_t amount;
    uint64_t basis_points;
} mwrp__price;
MWRP__ASSERT(sizeof(mwrp__price) == 16 && offsetof(mwrp__price, amount) == 0 && offsetof(mwrp__price, basis_points) == 8);

typedef struct {
    uint64_t cursor;
    uint64_t seq;
    uint8_t unused16[112];
    uint64_t session;
    uint64_t refused;
    uint64_t arrival;
    uint64_t acked;
    uint64_t question;
    int64_t answer;
    int64_t latest;
    uint8_t unused184[72];
    mwrp__name name;
} mwrp__seat_status;
MWRP__ASSERT(sizeof(mwrp__seat_status) == 384 && offsetof(mwrp__seat_status, cursor) == 0 && offsetof(mwrp__seat_status, seq) == 8 &&
             offsetof(mwrp__seat_status, session) == 128 && offsetof(mwrp__seat_status, refused) == 136 && offsetof(mwrp__seat_status, arrival) == 144 &&
             offsetof(mwrp__seat_status, acked) == 152 && offsetof(mwrp__seat_status, question) == 160 && offsetof(mwrp__seat_status, answer) == 168 &&
             offsetof(mwrp__seat_status, latest) == 176 && offsetof(mwrp__seat_status, name) == 256);

typedef struct {
    uint8_t unused0[64];
    mwrp__shape shape;
    uint64_t deletes;
    uint64_t units;
    uint64_t active;
    uint64_t retired;
    int64_t max_wait;
    uint64_t options;
    mwrp__price price;
    uint8_t unused320[64];
    int64_t heartbeat;
    uint32_t asleep;
    uint8_t unused396[116];
    mwrp__seat_status seats[16];
} mwrp__header;
MWRP__ASSERT(sizeof(mwrp__header) == 6656 && offsetof(mwrp__header, shape) == 64 && offsetof(mwrp__header, deletes) == 256 &&
             offsetof(mwrp__header, units) == 264 && offsetof(mwrp__header, active) == 272 && offsetof(mwrp__header, retired) == 280 &&
             offsetof(mwrp__header, max_wait) == 288 && offsetof(mwrp__header, options) == 296 && offsetof(mwrp__header, price) == 304 &&
             offsetof(mwrp__header, heartbeat) == 384 && offsetof(mwrp__header, asleep) == 392 && offsetof(mwrp__header, seats) == 512);

typedef struct {
    uint64_t ceilings[6];
    uint64_t last_delete;
    uint32_t users;
    uint32_t joined;
} mwrp__program;
MWRP__ASSERT(sizeof(mwrp__program) == 64 && offsetof(mwrp__program, ceilings) == 0 && offsetof(mwrp__program, last_delete) == 48 &&
             offsetof(mwrp__program, users) == 56 && offsetof(mwrp__program, joined) == 60);

typedef uint64_t mwrp__deletes[3];
MWRP__ASSERT(sizeof(mwrp__deletes) == 24);

typedef struct {
    uint64_t set;
    uint64_t head;
    uint64_t seq;
    struct { uint64_t index; uint64_t value; } cells[2];
} mwrp__intent;
MWRP__ASSERT(sizeof(mwrp__intent) == 56 && offsetof(mwrp__intent, set) == 0 && offsetof(mwrp__intent, head) == 8 &&
             offsetof(mwrp__intent, seq) == 16 && offsetof(mwrp__intent, cells) == 24);

typedef struct {
    uint64_t trades[2];
    uint64_t value;
} mwrp__deferred_fills;
MWRP__ASSERT(sizeof(mwrp__deferred_fills) == 24 && offsetof(mwrp__deferred_fills, trades) == 0 && offsetof(mwrp__deferred_fills, value) == 16);

typedef struct {
    uint8_t unused0[64];
    uint64_t table;
    uint8_t unused72[56];
    uint64_t head;
    uint8_t unused136[120];
    uint64_t session;
    uint64_t question;
    uint64_t acked;
    uint64_t next_notice;
    uint8_t unused288[96];
    uint64_t waits;
    uint64_t timeouts;
    uint64_t failed_open;
    uint64_t rejected[6];
    uint64_t deferring;
    uint64_t deferred_seq;
    uint64_t duplicates;
    uint64_t not_resent;
    uint64_t capped;
    uint64_t unmodified;
    uint8_t unused504[8];
    mwrp__intent intent;
    mwrp__deferred_fills further_intent[2];
    uint8_t unused616[24];
    mwrp__name name;
    mwrp__name asked;
} mwrp__seat_header;
MWRP__ASSERT(sizeof(mwrp__seat_header) == 896 && offsetof(mwrp__seat_header, table) == 64 && offsetof(mwrp__seat_header, head) == 128 &&
             offsetof(mwrp__seat_header, session) == 256 && offsetof(mwrp__seat_header, question) == 264 && offsetof(mwrp__seat_header, acked) == 272 &&
             offsetof(mwrp__seat_header, next_notice) == 280 && offsetof(mwrp__seat_header, waits) == 384 && offsetof(mwrp__seat_header, timeouts) == 392 &&
             offsetof(mwrp__seat_header, failed_open) == 400 && offsetof(mwrp__seat_header, rejected) == 408 && offsetof(mwrp__seat_header, deferring) == 456 &&
             offsetof(mwrp__seat_header, deferred_seq) == 464 && offsetof(mwrp__seat_header, duplicates) == 472 && offsetof(mwrp__seat_header, not_resent) == 480 &&
             offsetof(mwrp__seat_header, capped) == 488 && offsetof(mwrp__seat_header, unmodified) == 496 && offsetof(mwrp__seat_header, intent) == 512 &&
             offsetof(mwrp__seat_header, further_intent) == 568 && offsetof(mwrp__seat_header, name) == 640 && offsetof(mwrp__seat_header, asked) == 768);

typedef struct {
    uint64_t sent;
    uint64_t bound;
} mwrp__sent;
MWRP__ASSERT(sizeof(mwrp__sent) == 16 && offsetof(mwrp__sent, sent) == 0 && offsetof(mwrp__sent, bound) == 8);

typedef struct {
    uint64_t key;
    mwrp__sent counts[6];
    uint64_t further[2];
    uint8_t unused120[8];
} mwrp__sent_sums;
MWRP__ASSERT(sizeof(mwrp__sent_sums) == 128 && offsetof(mwrp__sent_sums, key) == 0 && offsetof(mwrp__sent_sums, counts) == 8 &&
             offsetof(mwrp__sent_sums, further) == 104);

typedef struct {
    uint64_t rejected[6];
    uint64_t deferred[6];
    int64_t deferred_time;
    mwrp__deferred_fills fills;
} mwrp__tally;
MWRP__ASSERT(sizeof(mwrp__tally) == 128 && offsetof(mwrp__tally, rejected) == 0 && offsetof(mwrp__tally, deferred) == 48 &&
             offsetof(mwrp__tally, deferred_time) == 96 && offsetof(mwrp__tally, fills) == 104);

typedef struct {
    uint8_t unused0[64];
    uint64_t table;
    uint8_t unused72[184];
    uint64_t epoch;
    int64_t count_from;
    int64_t count_from_clock;
    uint64_t modify;
    uint64_t next_notice;
} mwrp__annex_header;
MWRP__ASSERT(sizeof(mwrp__annex_header) == 296 && offsetof(mwrp__annex_header, table) == 64 && offsetof(mwrp__annex_header, epoch) == 256 &&
             offsetof(mwrp__annex_header, count_from) == 264 && offsetof(mwrp__annex_header, count_from_clock) == 272 && offsetof(mwrp__annex_header, modify) == 280 &&
             offsetof(mwrp__annex_header, next_notice) == 288);

typedef struct {
    int64_t from;
    int64_t from_clock;
    uint8_t unused16[48];
    uint64_t ceilings[2];
    uint64_t totals[2];
    uint8_t unused96[32];
    uint64_t planned_ceilings[8];
} mwrp__program_annex;
MWRP__ASSERT(sizeof(mwrp__program_annex) == 192 && offsetof(mwrp__program_annex, from) == 0 && offsetof(mwrp__program_annex, from_clock) == 8 &&
             offsetof(mwrp__program_annex, ceilings) == 64 && offsetof(mwrp__program_annex, totals) == 80 && offsetof(mwrp__program_annex, planned_ceilings) == 128);

typedef struct {
    int64_t until;
    uint64_t quantity;
    uint64_t value;
} mwrp__cap_step;
MWRP__ASSERT(sizeof(mwrp__cap_step) == 24 && offsetof(mwrp__cap_step, until) == 0 && offsetof(mwrp__cap_step, quantity) == 8 &&
             offsetof(mwrp__cap_step, value) == 16);

typedef struct {
    uint64_t version;
    mwrp__cap_step copies[2][5];
    uint8_t unused248[8];
} mwrp__caps;
MWRP__ASSERT(sizeof(mwrp__caps) == 256 && offsetof(mwrp__caps, version) == 0 && offsetof(mwrp__caps, copies) == 8);

typedef struct {
    uint8_t unused0[64];
    uint64_t table;
    uint8_t unused72[312];
    uint64_t recalls;
} mwrp__lease_header;
MWRP__ASSERT(sizeof(mwrp__lease_header) == 392 && offsetof(mwrp__lease_header, table) == 64 && offsetof(mwrp__lease_header, recalls) == 384);

typedef struct {
    uint32_t begun;
    uint32_t done;
} mwrp__recall;
MWRP__ASSERT(sizeof(mwrp__recall) == 8 && offsetof(mwrp__recall, begun) == 0 && offsetof(mwrp__recall, done) == 4);

typedef struct {
    uint64_t number;
    uint32_t unit;
    uint32_t kind;
    uint32_t count;
    uint32_t action;
    uint64_t trigger;
    int64_t time;
    uint64_t value;
    uint64_t limit;
    int64_t period;
} mwrp__notice;
MWRP__ASSERT(sizeof(mwrp__notice) == 64 && offsetof(mwrp__notice, number) == 0 && offsetof(mwrp__notice, unit) == 8 &&
             offsetof(mwrp__notice, kind) == 12 && offsetof(mwrp__notice, count) == 16 && offsetof(mwrp__notice, action) == 20 &&
             offsetof(mwrp__notice, trigger) == 24 && offsetof(mwrp__notice, time) == 32 && offsetof(mwrp__notice, value) == 40 &&
             offsetof(mwrp__notice, limit) == 48 && offsetof(mwrp__notice, period) == 56);

typedef mwrp__notice mwrp__standing[2];
MWRP__ASSERT(sizeof(mwrp__standing) == 128);
/* END GENERATED */

MWRP__ASSERT(MWRP_NAME_SIZE == sizeof(mwrp__name));
MWRP__ASSERT(MWRP_NO_PRICE == MWRP__NO_PRICE);
MWRP__ASSERT(MWRP_NOT_STATED == MWRP__NOT_STATED && MWRP_MAX_VALUE == MWRP__MAX_VALUE);
MWRP__ASSERT(MWRP_PERIOD_DAY == MWRP__PERIOD_DAY && MWRP_NOTICE_BLOCKED == MWRP__NOTICE_BLOCKED && MWRP_NOTICE_MISSED == MWRP__NOTICE_MISSED);

/* ---- Shared words, and the system (packages cpu and sched) ---- */

/* Loads are sequentially consistent, like Go's. That costs nothing on amd64. */
#define MWRP__LOAD(word) __atomic_load_n(word, __ATOMIC_SEQ_CST)

/* The compiler may move no later store above this one either, since the engine
 * can be killed between any two, and its successor reads what is left. */
MWRP__HOT void mwrp__store(uint64_t *word, uint64_t value) {
    __atomic_store_n(word, value, __ATOMIC_RELEASE);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

static inline void mwrp__store_16(uint16_t *word, uint64_t value) {
    __atomic_store_n(word, (uint16_t)value, __ATOMIC_RELEASE);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

MWRP__HOT void mwrp__bump(uint64_t *counter) { mwrp__store(counter, *counter + 1); }
MWRP__HOT void mwrp__fence(void) { __atomic_thread_fence(__ATOMIC_SEQ_CST); }
MWRP__HOT uint64_t mwrp__min(uint64_t a, uint64_t b) { return a < b ? a : b; }
MWRP__HOT uint64_t mwrp__max(uint64_t a, uint64_t b) { return a > b ? a : b; }

MWRP__HOT void mwrp__relax(void) {
#if defined(__x86_64__)
    __asm__ __volatile__("pause");
#elif defined(__aarch64__)
    __asm__ __volatile__("yield");
#endif
}

#ifdef __linux__

/* Under -std=c11 libc hides these, and a feature macro would come too late if the
 * engine included another header first. So they are declared under names of our own. */
MWRP__EXTERN long mwrp__syscall(long number, ...) __asm__("syscall");
MWRP__EXTERN int mwrp__clock_gettime(int id, struct timespec *now) __asm__("clock_gettime");
#ifdef O_CLOEXEC
#define MWRP__O_CLOEXEC O_CLOEXEC
#else
#define MWRP__O_CLOEXEC __O_CLOEXEC
#endif

/* From the kernel's headers, which need not be installed. */
#define MWRP__CLOCK_MONOTONIC 1
#define MWRP__FUTEX_WAIT 0L
#define MWRP__FUTEX_WAKE 1L
#define MWRP__MEMBARRIER_GLOBAL_EXPEDITED 2L
#define MWRP__MEMBARRIER_REGISTER_GLOBAL_EXPEDITED 4L
#define MWRP__MADV_HUGEPAGE 14L
#define MWRP__MADV_POPULATE_WRITE 23L

static inline void mwrp__sleep(long ns) {
    uint32_t nobody = 0;
    struct timespec period = {0, ns};
    mwrp__syscall(SYS_futex, &nobody, MWRP__FUTEX_WAIT, 0L, &period, 0L, 0L);
}

static inline void mwrp__wake(const uint32_t *word) { mwrp__syscall(SYS_futex, word, MWRP__FUTEX_WAKE, 1L, 0L, 0L, 0L); }

static inline void mwrp__accept_barriers(void) {
    mwrp__syscall(SYS_membarrier, MWRP__MEMBARRIER_REGISTER_GLOBAL_EXPEDITED, 0L, 0L);
}

/* Returns when the other engines' earlier stores can be seen. */
static inline void mwrp__barrier(void) {
    /* An old kernel or a sandbox may refuse. Then wait far longer than a processor holds a store back. */
    if (mwrp__syscall(SYS_membarrier, MWRP__MEMBARRIER_GLOBAL_EXPEDITED, 0L, 0L) != 0) mwrp__sleep(10000);
}

static inline bool mwrp__one_core(void) {
    uint64_t allowed[128] = {0};
    int cores = 0;
    mwrp__syscall(SYS_sched_getaffinity, 0L, sizeof allowed, allowed);
    for (size_t i = 0; i < sizeof allowed / sizeof *allowed; i++) cores += __builtin_popcountll(allowed[i]);
    return cores == 1;
}

/* Takes a region's memory now, so that a full tmpfs is an error here and not a SIGBUS later. */
static inline bool mwrp__reserve(int fd, void *mem, size_t size) {
    while (mwrp__syscall(SYS_fallocate, (long)fd, 0L, 0L, size) != 0 && errno != EOPNOTSUPP)
        if (errno != EINTR) return false;
    mwrp__syscall(SYS_madvise, mem, size, MWRP__MADV_HUGEPAGE);
    mwrp__syscall(SYS_madvise, mem, size, MWRP__MADV_POPULATE_WRITE); /* a kernel before 5.14 refuses */
    return true;
}

#else /* macOS does the nearest thing that it can. */

#define mwrp__clock_gettime clock_gettime
#define MWRP__CLOCK_MONOTONIC CLOCK_MONOTONIC
#define MWRP__O_CLOEXEC O_CLOEXEC

static inline void mwrp__sleep(long ns) {
    struct timespec period = {0, ns};
    nanosleep(&period, NULL);
}

static inline void mwrp__wake(const uint32_t *word) { (void)word; }
static inline void mwrp__accept_barriers(void) {}
static inline void mwrp__barrier(void) { mwrp__sleep(10000); } /* far longer than a processor holds a store back */
static inline bool mwrp__one_core(void) { return sysconf(_SC_NPROCESSORS_ONLN) == 1; }

static inline bool mwrp__reserve(int fd, void *mem, size_t size) {
    (void)fd, (void)mem, (void)size;
    return true;
}

#endif

#define MWRP__MICROSECOND INT64_C(1000)
#define MWRP__MILLISECOND INT64_C(1000000)
#define MWRP__SECOND INT64_C(1000000000)

static inline int64_t mwrp__now(void) {
    struct timespec now = {0, 0};
    mwrp__clock_gettime(MWRP__CLOCK_MONOTONIC, &now);
    return now.tv_sec * MWRP__SECOND + now.tv_nsec;
}

/* ---- The gate's own state ---- */

#define MWRP__PATH_SIZE 4096

/* A mapped file, if mem is not null. */
typedef struct mwrp__region {
    char *mem;
    size_t size;
    int fd;
} mwrp__region;

typedef struct mwrp__seat {
    mwrp__seat_header *header; /* null if it is not mapped */
    mwrp__message *ring;
    mwrp__sent_sums *sums;
    mwrp__region region;
    uint64_t checked; /* the session at which a peer was last found linked */
} mwrp__seat;

/* What the gate knows of one counting program. For each count, base plus the seats' sums is
 * at least the total that the daemon can reach with no further look at them. */
typedef struct mwrp__view {
    uint64_t base[MWRP__SUMS], ceilings[MWRP__SUMS]; /* the ceilings as they were last loaded */
    uint64_t key;          /* the flag, less MWRP__FLAG_UNIT, for which base holds; or 0 */
    uint64_t sent;         /* all the sums together, at that time */
    bool skipped;          /* base leaves out early orders, so it holds only for the ceilings that were loaded with it */
    uint8_t renewed;       /* a bit for each slot's count, and each further count, that has had its first lease */
    uint32_t done;         /* the last recall that was done when base was worked out */
    uint16_t seats, pause; /* those that were attached then; events to go before the next lease */
} mwrp__view;

/* The latest kill of a unit's orders, or of its quotes, that may be unread. */
typedef struct mwrp__sent_kill {
    uint64_t end; /* the position after its slot */
    uint64_t action;
} mwrp__sent_kill;

/* An answer to mwrp_try_lookup that the table of names does not give. It is not in use if its name is empty. */
typedef struct mwrp__kept_answer {
    mwrp__name name;
    int64_t answer, since;
} mwrp__kept_answer;

struct mwrp_gate {
    const uint64_t *flags;
    uint64_t entries; /* in each array by unit or by program */
    mwrp__message *ring;
    uint64_t mask;          /* of a position, for its slot */
    uint64_t head, end;     /* the usual case may take head as far as end, which is in the same lap */
    uint64_t stamp;         /* of those slots, while they are staged */
    const mwrp__annex_header *annex;
    mwrp__lease_header *leases;
    uint64_t reviewed;      /* mwrp__calls, when the leases were last reviewed */
    uint16_t *credits[MWRP__LEASED_COUNTS]; /* by program: what is left of each lease */
    bool *quoting;                          /* by program: a lease on quotes, which is never spent */
    mwrp__seat_header *seat;
    const mwrp__header *table;
    uint64_t taken; /* every delete request up to this one has been handed out */
    uint64_t *values; /* beside the ring */

    /* The usual case touches nothing below. */
    const mwrp__seat_status *status;
    const mwrp__program *programs;
    const mwrp__program_annex *program_annexes;
    const mwrp__caps *caps;           /* by unit */
    const mwrp__cap_step *clearances; /* by unit */
    uint64_t *further_credits[MWRP__FURTHER]; /* by program */
    const mwrp__deletes *requests;
    const mwrp__name *names;
    const char *totals;
    mwrp__tally *tallies;
    mwrp__recall *recalls;
    uint64_t seen[2]; /* the two words of mwrp__calls, at the last review */
    mwrp__view *views;
    uint64_t *terms; /* by program: the epoch and the recall that its leases were taken under */
    uint32_t index;
    uint64_t shift;     /* of a position, for its lap */
    uint64_t reserve;   /* slots that orders leave for fills */
    uint64_t resume;    /* sequence numbers up to this one were counted before; 0 once one was not */
    int64_t resume_time; /* a resend of them is stamped no later */
    uint32_t deferred_from; /* no earlier unit has anything deferred */

    int64_t wait;
    int64_t call_time; /* the stamp of the current call */
    int64_t deadline; /* of the current call; 0 until it first waits */
    const uint64_t *watched; /* the flag of the unit that the wait is about */
    bool yield, stalled;
    uint64_t stalled_at;

    mwrp_delete *queue; /* before oldest they are carried out, and before next handed out */
    size_t queued, oldest, next;
    uint64_t collected, acked, arrival;
    mwrp__deletes *carried_out; /* by unit: the latest requests that were acknowledged by themselves */

    const mwrp__standing *standings; /* by unit */
    const mwrp__notice *notices;
    uint64_t next_notice;
    /* While scan is not 0, the standings are handed out first: those from that place on, whose numbers
     * are from since up to next_notice. A place is twice the unit, plus the place in its standing. */
    uint64_t scan, since;

    mwrp__sent_kill (*kills)[2]; /* by unit, and then as in a standing */
    uint16_t (*deferred_kills)[2]; /* likewise: the actions of those that the ring had no room for */
    mwrp__sent_kill last_kill;   /* its action is 0 once the daemon is known to have read it */

    mwrp_unit *by_name; /* a hash table with linear probing, never more than half full */
    uint32_t indexed;
    uint64_t question; /* mwrp_try_lookup's, until it is answered */
    mwrp__kept_answer answers[MWRP__KEPT_ANSWERS];

    bool in_use; /* by a thread of a debug build */

    mwrp__shape shape; /* a checked copy */
    mwrp__region region, annex_region, leases_region;
    mwrp__seat seats[MWRP__SEATS];
    char run_dir[MWRP__PATH_SIZE - 16];
};

/* A slot on its way to the ring. */
typedef struct mwrp__event {
    int64_t time;
    uint64_t seq;
    mwrp_unit units[2]; /* the second may be 0 */
    uint64_t flags[2];
    uint64_t count, amount, marks;
    uint64_t value; /* of a fill that bears MWRP__MARK_STATED */
} mwrp__event;

/* An order's quantity and value, or the caps on those. */
typedef struct mwrp__size {
    uint64_t quantity, value;
} mwrp__size;

/* Sets of a program's counts, a bit for each. */
#define MWRP__ALL_COUNTS ((1u << MWRP__SUMS) - 1)
#define MWRP__QUOTE_COUNTS (1u << MWRP__COUNT_CURTAILMENTS)
#define MWRP__ORDER_COUNTS (MWRP__ALL_COUNTS & ~MWRP__QUOTE_COUNTS) /* those that can block orders */
#define MWRP__CONTRACT_COUNTS (MWRP__ORDER_COUNTS & ~((1u << MWRP__COUNT_CONTRACTS) - 1)) /* those that fills add to */

#define MWRP__SIDES(e) ((e)->units[1] != 0 ? 2u : 1u)
#define MWRP__EACH_SIDE(i, e) for (unsigned i = 0; i < MWRP__SIDES(e); i++)
#define MWRP__EACH_SEAT(k, set) \
    for (uint32_t k, k##_rest = (set); k##_rest != 0 && (k = (uint32_t)__builtin_ctz(k##_rest), true); k##_rest &= k##_rest - 1)

/* ---- Flags, names and slots (packages layout and ring) ---- */

MWRP__HOT uint32_t mwrp__program_of(uint64_t flag) { return (uint32_t)(flag >> MWRP__FLAG_PROGRAM_SHIFT & MWRP__FLAG_PROGRAM_MASK); }
MWRP__HOT uint64_t mwrp__books_of(uint64_t flag) { return (flag & MWRP__FLAG_BOOKS) >> MWRP__FLAG_BOOKS_SHIFT; }
MWRP__HOT uint64_t mwrp__key_of(uint64_t flag) { return flag & ~(uint64_t)MWRP__FLAG_UNIT; }

/* Which of its program's counts a slot's count adds to, for a unit with this flag. */
MWRP__HOT uint64_t mwrp__counter_of(uint64_t count, uint64_t flag) {
    if (count < MWRP__COUNT_CONTRACTS) return count & mwrp__books_of(flag);
    if (count < MWRP__COUNT_CURTAILMENTS) return MWRP__COUNT_CONTRACTS + ((count - MWRP__COUNT_CONTRACTS) & mwrp__books_of(flag));
    return MWRP__COUNT_CURTAILMENTS;
}

/* The same for a slot's count or a further count. That of a fill in a book that does not exist may be neither. */
static inline uint64_t mwrp__sum_of(uint64_t count, uint64_t flag) { return count - MWRP__COUNTS < MWRP__FURTHER ? count : mwrp__counter_of(count, flag); }

/* How many of a program's counts must be followed, for a unit with this flag. */
static inline unsigned mwrp__sums_of(uint64_t flag) { return (flag & MWRP__FLAG_FURTHER) != 0 ? MWRP__SUMS : MWRP__COUNTS; }
static inline bool mwrp__is_fill(uint64_t count) { return count >= MWRP__COUNT_CONTRACTS && count < MWRP__COUNT_CURTAILMENTS; }

/* Whether e adds to the further counts of side i's program, and what it then adds to the jth of them. */
static inline bool mwrp__adds_further(const mwrp__event *e, unsigned i) { return (e->flags[i] & MWRP__FLAG_FURTHER) != 0 && mwrp__is_fill(e->count); }
static inline uint64_t mwrp__further(const mwrp__event *e, unsigned j) { return MWRP__COUNTS + j == MWRP__SUM_TRADES ? 1 : e->value; }
#define MWRP__EACH_FURTHER(j, e, i) for (unsigned j = 0; j < MWRP__FURTHER && mwrp__adds_further(e, i); j++)

static inline bool mwrp__exists(const mwrp_gate *g, mwrp_unit unit) { return unit != 0 && unit < g->entries; }
static inline bool mwrp__all_exist(const mwrp_gate *g, const mwrp__event *e) { return mwrp__exists(g, e->units[0]) && e->units[1] < g->entries; }
static inline uint32_t mwrp__units(const mwrp_gate *g) { return (uint32_t)mwrp__min(MWRP__LOAD(&g->table->units), g->entries - 1); }
static inline bool mwrp__option(const mwrp_gate *g, uint64_t option) { return (MWRP__LOAD(&g->table->options) & option) != 0; }
static inline uint64_t mwrp__cursor(const mwrp_gate *g) { return MWRP__LOAD(&g->status->cursor); }

/* Loads a unit's flag. One that makes no sense is 0, which trades nothing. */
static inline uint64_t mwrp__flag(const mwrp_gate *g, mwrp_unit unit) {
    uint64_t flag = MWRP__LOAD(&g->flags[unit]);
    return mwrp__exists(g, mwrp__program_of(flag)) ? flag : 0;
}

/* Loads e's flags, and returns whether a unit now counts somewhere else. */
static inline bool mwrp__load_flags(const mwrp_gate *g, mwrp__event *e) {
    uint64_t changed = 0;
    MWRP__EACH_SIDE(i, e) {
        uint64_t flag = mwrp__flag(g, e->units[i]);
        changed |= flag ^ e->flags[i], e->flags[i] = flag;
    }
    return (changed & ((uint64_t)MWRP__FLAG_PROGRAM_MASK << MWRP__FLAG_PROGRAM_SHIFT | MWRP__FLAG_BOOKS | MWRP__FLAG_FURTHER)) != 0;
}

/* Everything that the daemon has read for one count of a program. */
static inline uint64_t mwrp__total(const mwrp_gate *g, uint32_t p, unsigned count) {
    if (count >= MWRP__COUNTS) return MWRP__LOAD(&g->program_annexes[p].totals[count - MWRP__COUNTS]);
    return MWRP__LOAD((const uint64_t *)(const void *)(g->totals + ((size_t)p * MWRP__COUNTS + count) * MWRP__TOTAL_STRIDE));
}

static inline uint64_t mwrp__ceiling(const mwrp_gate *g, uint32_t p, uint64_t count) {
    return MWRP__LOAD(count < MWRP__COUNTS ? &g->programs[p].ceilings[count] : &g->program_annexes[p].ceilings[count - MWRP__COUNTS]);
}

/* Where seat k has all that it has sent or leased for one count of a program. */
static inline uint64_t *mwrp__sent_sum(const mwrp_gate *g, uint32_t k, uint32_t p, uint64_t count) {
    mwrp__sent_sums *sums = &g->seats[k].sums[p];
    return count < MWRP__COUNTS ? &sums->counts[count].sent : &sums->further[count - MWRP__COUNTS];
}

static inline size_t mwrp__name_length(const mwrp__name *name) { return mwrp__min(MWRP__LOAD(&(*name)[0]), sizeof *name - 1); }

static inline bool mwrp__name_is(const mwrp__name *name, const char *text) {
    return mwrp__name_length(name) == strlen(text) && memcmp(*name + 1, text, strlen(text)) == 0;
}

static inline void mwrp__set_name(mwrp__name *name, const char *text, size_t length) {
    memcpy(*name + 1, text, length);
    (*name)[0] = (uint8_t)length;
}

/* The stamp of the slot at pos until it is published. It is one less than its own. */
static inline uint64_t mwrp__staged_stamp(const mwrp_gate *g, uint64_t pos) { return pos >> g->shift << MWRP__SLOT_STAMP_SHIFT; }
#define MWRP__ONE_LAP (UINT64_C(1) << MWRP__SLOT_STAMP_SHIFT)

/* Copies the slot at pos, and returns whether it is published. */
static inline bool mwrp__read_slot(const mwrp_gate *g, const mwrp__message *ring, uint64_t pos, mwrp__message *copy) {
    const mwrp__message *slot = &ring[pos & g->mask];
    copy->d = MWRP__LOAD(&slot->d); /* pairs with the stores in mwrp__stage and mwrp__publish */
    copy->b = __atomic_load_n(&slot->b, __ATOMIC_RELAXED);
    copy->c = __atomic_load_n(&slot->c, __ATOMIC_RELAXED);
    return copy->d - mwrp__staged_stamp(g, pos) - MWRP__ONE_LAP < MWRP__ONE_LAP;
}

/* Writes a whole slot under the stamp of the lap before, and moves the seat's head past it.
 * The daemon does not read it yet, but another engine can. */
MWRP__HOT void mwrp__stage(mwrp_gate *g, mwrp__message *slot, uint64_t head, int64_t time_ns, uint64_t seq, uint64_t units, uint64_t word) {
    __atomic_store_n(&slot->a, (uint64_t)time_ns, __ATOMIC_RELAXED);
    __atomic_store_n(&slot->b, seq, __ATOMIC_RELAXED);
    __atomic_store_n(&slot->c, units, __ATOMIC_RELAXED);
    mwrp__store(&slot->d, word);
    mwrp__store(&g->seat->head, head + 1);
}

/* Writes the value of the fill that is staged next. */
MWRP__HOT void mwrp__stage_value(mwrp_gate *g, uint64_t head, uint64_t value) { mwrp__store(&g->values[head & g->mask], MWRP__VALUE_SET + value); }

/* Stages e at the head, with its value if it has one, and returns the slot's last word. */
static inline uint64_t mwrp__stage_event(mwrp_gate *g, const mwrp__event *e) {
    uint64_t word = mwrp__staged_stamp(g, g->head) | e->marks << MWRP__SLOT_MARKS_SHIFT | e->count << MWRP__SLOT_COUNT_SHIFT | e->amount;
    if ((e->marks & MWRP__MARK_STATED) != 0 && mwrp__is_fill(e->count)) mwrp__stage_value(g, g->head, e->value);
    mwrp__stage(g, &g->ring[g->head & g->mask], g->head, e->time, e->seq, (uint64_t)e->units[1] << 32 | e->units[0], word);
    return word;
}

MWRP__HOT void mwrp__publish(mwrp_gate *g, mwrp__message *slot, uint64_t head, uint64_t word) {
    g->head = head + 1;
    mwrp__store(&slot->d, word + MWRP__ONE_LAP);
}

/* The number of free slots. */
static inline uint64_t mwrp__room(const mwrp_gate *g) { return g->mask + 1 - mwrp__min(g->head - mwrp__cursor(g), g->mask + 1); }

/* The sequence number of the last slot. */
static inline uint64_t mwrp__ring_seq(const mwrp_gate *g) {
    mwrp__message last;
    if (mwrp__read_slot(g, g->ring, g->head - 1, &last) && mwrp__cursor(g) != g->head) return last.b;
    return MWRP__LOAD(&g->status->seq);
}

/* Compares with 1, so that garbage in the seat is not sent as fills. */
MWRP__HOT bool mwrp__deferring(const mwrp_gate *g) { return g->seat->deferring == 1; }

MWRP__HOT bool mwrp__delete_waiting(const mwrp_gate *g) { return MWRP__LOAD(&g->table->deletes) != g->taken; }

/* The usual case does not look for a member's kill that the daemon has yet to read, so no lease is taken while there is one. */
static inline bool mwrp__is_unread(const mwrp_gate *g, const mwrp__sent_kill *kill) { return (int64_t)(kill->end - mwrp__cursor(g)) > 0; }

static inline bool mwrp__killing(mwrp_gate *g) {
    if (g->last_kill.action != 0 && !mwrp__is_unread(g, &g->last_kill)) g->last_kill.action = 0;
    return g->last_kill.action != 0;
}

static inline bool mwrp__is_kill_action(uint64_t action) { return (action >= MWRP_BLOCK && action <= MWRP_DELETE_AND_BLOCK) || action == MWRP_REMOVE_QUOTES; }

/* The action of a kill of unit's orders or quotes that waits for room in the ring, or 0. */
static inline uint64_t mwrp__deferred_kill(const mwrp_gate *g, mwrp_unit unit, unsigned of) {
    uint64_t action = mwrp__deferring(g) ? g->deferred_kills[unit][of] : 0;
    return mwrp__is_kill_action(action) ? action : 0;
}

/* The action of a kill of unit's orders or quotes that the daemon has yet to read, or 0.
 * The daemon raises the flag before it moves the cursor, so after a 0 the flag must be loaded again. */
static inline uint64_t mwrp__unread_kill(mwrp_gate *g, mwrp_unit unit, unsigned of) {
    uint64_t sent = mwrp__killing(g) && mwrp__is_unread(g, &g->kills[unit][of]) ? g->kills[unit][of].action : 0;
    return mwrp__max(sent, mwrp__deferred_kill(g, unit, of));
}

/* The place in a standing of what an action shuts. */
static inline unsigned mwrp__shut_by(uint64_t action) { return action == MWRP_REMOVE_QUOTES ? MWRP__OF_QUOTES : MWRP__OF_ORDERS; }

static inline void mwrp__note_kill(mwrp_gate *g, mwrp_unit unit, uint64_t action, uint64_t end) {
    const mwrp__sent_kill kill = {end, action};
    g->kills[unit][mwrp__shut_by(action)] = g->last_kill = kill;
}

/* Publishes a kill. The ring must have room. */
static inline void mwrp__send_kill(mwrp_gate *g, mwrp_unit unit, uint64_t action, uint64_t marks, int64_t time_ns, uint64_t seq) {
    const mwrp__event e = {time_ns, seq, {unit, 0}, {0, 0}, MWRP__COUNT_KILL, action, marks, 0};
    const uint64_t word = mwrp__stage_event(g, &e);
    mwrp__publish(g, &g->ring[g->head & g->mask], g->head, word);
    mwrp__note_kill(g, unit, action, g->head);
}

/* ---- Regions (packages shm and regions) ---- */

__attribute__((format(printf, 3, 4))) MWRP__SLOW bool mwrp__fail(mwrp_error *error, mwrp_status status, const char *format, ...) {
    if (error == NULL) return false;
    va_list args;
    va_start(args, format);
    vsnprintf(error->message, sizeof error->message, format, args);
    va_end(args);
    error->status = status;
    return false;
}

#define MWRP__PENDING "the daemon has yet to answer"

static inline void mwrp__succeed(mwrp_error *error) {
    if (error != NULL) error->status = MWRP_OK, error->message[0] = '\0';
}

static inline bool mwrp__no_daemon(const mwrp_gate *g, mwrp_error *error) {
    return mwrp__fail(error, MWRP_ERR_NO_DAEMON, "no daemon is serving %s: start one with mwrpd --run-dir %s --state-dir DIR",
                      g->run_dir, g->run_dir);
}

static inline bool mwrp__no_annex(const mwrp_gate *g, mwrp_error *error) {
    return mwrp__fail(error, MWRP_ERR_OTHER, "the daemon of %s is older than this client, or its annex is gone: start an mwrpd that is as new as the client", g->run_dir);
}

/* Quotes the start of a caller's text, so that it stays one line of text in a log. */
#define MWRP__QUOTED_SIZE 600
static inline const char *mwrp__quoted(const char *text, char out[MWRP__QUOTED_SIZE]) {
    char *at = out;
    *at++ = '"';
    for (size_t i = 0; i < 140 && text[i] != '\0'; i++) {
        unsigned char c = (unsigned char)text[i];
        if (c < ' ' || c > '~' || c == '"' || c == '\\') at += snprintf(at, 5, "\\x%02x", c);
        else *at++ = (char)c;
    }
    memcpy(at, "\"", 2);
    return out;
}

/* The files that are not seats, in the place of a seat's number. */
enum { MWRP__TABLE = -1, MWRP__ANNEX = -2, MWRP__LEASES = -3 };
#define MWRP__OF_FILE(k, what) \
    ((k) >= 0 ? MWRP__SEAT_##what : (k) == MWRP__TABLE ? MWRP__TABLE_##what : (k) == MWRP__ANNEX ? MWRP__ANNEX_##what : MWRP__LEASES_##what)
MWRP__ASSERT(MWRP__SIDE_VERSION == MWRP__VERSION);

static inline const char *mwrp__path(const mwrp_gate *g, int k, char path[MWRP__PATH_SIZE]) {
    if (k < 0) snprintf(path, MWRP__PATH_SIZE, "%s/%s", g->run_dir, MWRP__OF_FILE(k, FILE));
    else snprintf(path, MWRP__PATH_SIZE, "%s/" MWRP__SEAT_FILE, g->run_dir, k % 100);
    return path;
}

/* Checks a region's header through its file, which cannot fault, and returns its size or 0. */
MWRP__SLOW size_t mwrp__check_region(int fd, const char *path, const char *magic, mwrp_error *error) {
    const char *cause = "it is not as long as its header says";
    mwrp__region_header h;
    struct stat file;
    if (fstat(fd, &file) != 0) {
        cause = strerror(errno);
    } else if (lseek(fd, 0, SEEK_SET) == 0 && read(fd, &h, sizeof h) == (ssize_t)sizeof h) {
        if (memcmp(h.magic, magic, sizeof h.magic) != 0 || h.version == 0) {
            cause = "it is not a region of this kind, or it was overwritten";
        } else if (h.version != MWRP__VERSION) {
            return mwrp__fail(error, MWRP_ERR_OTHER,
                              "%s: it has another version: %llu, where this program knows %d; use programs of one release",
                              path, (unsigned long long)h.version, MWRP__VERSION);
        } else if (h.size == (uint64_t)file.st_size && h.size >= MWRP__REGION_HEADER_SIZE) {
            return h.size;
        }
    }
    return mwrp__fail(error, MWRP_ERR_OTHER, "%s: %s", path, cause);
}

/* Maps seat k, or another file. */
MWRP__SLOW bool mwrp__map(const mwrp_gate *g, int k, bool writable, mwrp__region *region, mwrp_error *error) {
    char path[MWRP__PATH_SIZE];
    int fd = open(mwrp__path(g, k, path), (writable ? O_RDWR : O_RDONLY) | O_NONBLOCK | MWRP__O_CLOEXEC); /* a FIFO must not hang us */
    if (fd < 0 && k == MWRP__TABLE && errno == ENOENT) return mwrp__no_daemon(g, error);
    if (fd < 0 && k == MWRP__ANNEX && errno == ENOENT) return mwrp__no_annex(g, error);
    if (fd < 0) return mwrp__fail(error, MWRP_ERR_OTHER, "open %s: %s", path, strerror(errno));
    size_t size = mwrp__check_region(fd, path, MWRP__OF_FILE(k, MAGIC), error);
    void *mem = size == 0 ? MAP_FAILED : mmap(NULL, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, 0);
    if (mem == MAP_FAILED) {
        if (size != 0) mwrp__fail(error, MWRP_ERR_OTHER, "mapping %s: %s", path, strerror(errno));
        close(fd);
        return false;
    }
    region->mem = (char *)mem, region->size = size, region->fd = fd;
    return true;
}

static inline void mwrp__unmap(mwrp__region *region) {
    if (region->mem == NULL) return;
    munmap(region->mem, region->size);
    close(region->fd);
    region->mem = NULL;
}

static inline void *mwrp__at(const mwrp__region *region, uint64_t offset) { return region->mem + offset; }

/* Whether the path of seat k, or of the table, still leads to region. */
MWRP__SLOW bool mwrp__linked(const mwrp_gate *g, int k, const mwrp__region *region) {
    char path[MWRP__PATH_SIZE];
    struct stat named, mapped;
    return stat(mwrp__path(g, k, path), &named) == 0 && fstat(region->fd, &mapped) == 0 && named.st_dev == mapped.st_dev &&
           named.st_ino == mapped.st_ino;
}

/* Whether a daemon holds the table's lock. */
static inline bool mwrp__served(const mwrp_gate *g) {
    if (flock(g->region.fd, LOCK_SH | LOCK_NB) != 0) return true;
    flock(g->region.fd, LOCK_UN);
    return false;
}

static inline uint64_t mwrp__after(const mwrp__shape *s, uint64_t at, uint64_t each) {
    return at + (((s->capacity + 1) * each + 127) & ~UINT64_C(127));
}

/* Whether s is what layout.NewShape gives, and fits a table of this size. */
static inline bool mwrp__shape_is_sound(const mwrp__shape *s, size_t size) {
    return s->capacity <= MWRP__MAX_UNITS && s->ring_slots >= MWRP__MIN_RING_SLOTS && s->ring_slots <= MWRP__MAX_RING_SLOTS &&
           (s->ring_slots & (s->ring_slots - 1)) == 0 && s->flags_at == MWRP__FLAGS_AT &&
           s->programs_at == mwrp__after(s, s->flags_at, sizeof(uint64_t)) &&
           s->deletes_at == mwrp__after(s, s->programs_at, sizeof(mwrp__program)) &&
           s->names_at == mwrp__after(s, s->deletes_at, sizeof(mwrp__deletes)) &&
           s->totals_at == (mwrp__after(s, s->names_at, sizeof(mwrp__name)) + MWRP__PAGE - 1) / MWRP__PAGE * MWRP__PAGE &&
           s->totals_at + (s->capacity + 1) * MWRP__COUNTS * MWRP__TOTAL_STRIDE <= size && s->ring_at == MWRP__RING_AT &&
           s->sums_at == s->ring_at + s->ring_slots * sizeof(mwrp__message) &&
           s->tallies_at == mwrp__after(s, s->sums_at, sizeof(mwrp__sent_sums)) &&
           s->seat_size == mwrp__after(s, s->tallies_at, sizeof(mwrp__tally));
}

MWRP__SLOW bool mwrp__open_table(mwrp_gate *g, mwrp_error *error) {
    char path[MWRP__PATH_SIZE];
    struct stat dir;
    if (stat(g->run_dir, &dir) == 0 && (dir.st_mode & S_IWOTH) != 0)
        return mwrp__fail(error, MWRP_ERR_OTHER,
                          "anyone can write to %s, so what is in it cannot be trusted: give mwrpd a directory of its own", g->run_dir);
    if (!mwrp__map(g, MWRP__TABLE, false, &g->region, error)) return false;
    g->table = (const mwrp__header *)mwrp__at(&g->region, 0);
    if (g->region.size >= sizeof *g->table) g->shape = g->table->shape;
    const mwrp__shape *s = &g->shape;
    if (!mwrp__shape_is_sound(s, g->region.size))
        return mwrp__fail(error, MWRP_ERR_OTHER, "%s: its header is damaged", mwrp__path(g, MWRP__TABLE, path));
    g->entries = s->capacity + 1;
    g->mask = s->ring_slots - 1, g->shift = (uint64_t)__builtin_ctzll(s->ring_slots), g->reserve = s->ring_slots / 8;
    g->watched = g->flags = (const uint64_t *)mwrp__at(&g->region, s->flags_at);
    g->programs = (const mwrp__program *)mwrp__at(&g->region, s->programs_at);
    g->requests = (const mwrp__deletes *)mwrp__at(&g->region, s->deletes_at);
    g->names = (const mwrp__name *)mwrp__at(&g->region, s->names_at);
    g->totals = g->region.mem + s->totals_at;
    return MWRP__LOAD(&g->table->retired) == 0 || mwrp__no_daemon(g, error);
}

static inline uint64_t mwrp__row_at(const mwrp_gate *g, uint64_t row) { return MWRP__ROWS_AT + row * mwrp__after(&g->shape, 0, 2); }
static inline void *mwrp__row(const mwrp_gate *g, uint64_t row) { return mwrp__at(&g->leases_region, mwrp__row_at(g, row)); }
static inline uint32_t *mwrp__until(const mwrp_gate *g, uint32_t k) { return (uint32_t *)mwrp__row(g, MWRP__UNTIL_ROW + 2 * k); }
static inline uint16_t *mwrp__credits(const mwrp_gate *g, uint32_t k, uint64_t count) { return (uint16_t *)mwrp__row(g, MWRP__CREDITS_ROW + count * MWRP__SEATS + k); }
static inline uint64_t *mwrp__further_credits(const mwrp_gate *g, uint32_t k, uint64_t j) { return (uint64_t *)mwrp__row(g, MWRP__FURTHER_ROW + 4 * (j * MWRP__SEATS + k)); }
static inline uint64_t mwrp__values_at(const mwrp_gate *g, uint32_t k) { return mwrp__row_at(g, MWRP__LEASE_ROWS) + k * g->shape.ring_slots * sizeof(uint64_t); }
static inline uint64_t *mwrp__values(const mwrp_gate *g, uint32_t k) { return (uint64_t *)mwrp__at(&g->leases_region, mwrp__values_at(g, k)); }
static inline uint64_t mwrp__carried_out_at(const mwrp_gate *g, uint32_t k) { return mwrp__values_at(g, MWRP__SEATS) + k * g->entries * sizeof(mwrp__deletes); }
static inline uint64_t mwrp__deferred_kills_at(const mwrp_gate *g, uint32_t k) { return mwrp__carried_out_at(g, MWRP__SEATS) + k * g->entries * sizeof *g->deferred_kills; }

static inline bool mwrp__take_memory(const mwrp_gate *g, int k, const mwrp__region *region, mwrp_error *error) {
    char path[MWRP__PATH_SIZE];
    if (mwrp__reserve(region->fd, region->mem, region->size)) return true;
    const char *cause = strerror(errno);
    return mwrp__fail(error, MWRP_ERR_OTHER, "cannot reserve %zu MiB for %s: %s; give its file system more room",
                      (region->size + (1 << 20) - 1) >> 20, mwrp__path(g, k, path), cause);
}

MWRP__SLOW bool mwrp__open_side_files(mwrp_gate *g, mwrp_error *error) {
    char path[MWRP__PATH_SIZE];
    if (!mwrp__map(g, MWRP__ANNEX, false, &g->annex_region, error)) return false;
    g->annex = (const mwrp__annex_header *)mwrp__at(&g->annex_region, 0);
    uint64_t caps_at = MWRP__ANNEX_PROGRAMS_AT + g->entries * sizeof(mwrp__program_annex);
    uint64_t clearances_at = caps_at + g->entries * sizeof(mwrp__caps);
    uint64_t standings_at = (clearances_at + g->entries * sizeof(mwrp__cap_step) + 127) & ~UINT64_C(127);
    uint64_t notices_at = standings_at + g->entries * sizeof(mwrp__standing);
    if (g->annex_region.size < notices_at + MWRP__NOTICES_PER_UNIT * g->entries * sizeof(mwrp__notice) || g->annex->table != g->shape.id ||
        !mwrp__option(g, MWRP__LEASING))
        return mwrp__no_annex(g, error);
    g->program_annexes = (const mwrp__program_annex *)mwrp__at(&g->annex_region, MWRP__ANNEX_PROGRAMS_AT);
    g->caps = (const mwrp__caps *)mwrp__at(&g->annex_region, caps_at);
    g->clearances = (const mwrp__cap_step *)mwrp__at(&g->annex_region, clearances_at);
    g->standings = (const mwrp__standing *)mwrp__at(&g->annex_region, standings_at);
    g->notices = (const mwrp__notice *)mwrp__at(&g->annex_region, notices_at);
    if (!mwrp__map(g, MWRP__LEASES, true, &g->leases_region, error)) return false;
    g->leases = (mwrp__lease_header *)mwrp__at(&g->leases_region, 0);
    if (g->leases_region.size < mwrp__deferred_kills_at(g, MWRP__SEATS) || g->leases->table != g->shape.id)
        return mwrp__fail(error, MWRP_ERR_OTHER, "%s: it belongs to another table", mwrp__path(g, MWRP__LEASES, path));
    g->recalls = (mwrp__recall *)mwrp__row(g, 0);
    return mwrp__take_memory(g, MWRP__LEASES, &g->leases_region, error);
}

static inline void mwrp__close_seat(mwrp__seat *seat) {
    mwrp__unmap(&seat->region);
    seat->header = NULL;
}

/* Maps seat k, in place of an earlier mapping, which stays if this fails. */
MWRP__SLOW bool mwrp__open_seat(mwrp_gate *g, int k, bool writable, mwrp_error *error) {
    char path[MWRP__PATH_SIZE];
    mwrp__region region = {NULL, 0, -1};
    if (!mwrp__map(g, k, writable, &region, error)) return false;
    mwrp__seat_header *header = (mwrp__seat_header *)mwrp__at(&region, 0);
    if (region.size != g->shape.seat_size || header->table != g->shape.id) {
        mwrp__unmap(&region);
        return mwrp__fail(error, MWRP_ERR_OTHER, "%s: it belongs to another table", mwrp__path(g, k, path));
    }
    mwrp__seat *seat = &g->seats[k];
    mwrp__close_seat(seat);
    seat->region = region, seat->header = header;
    seat->ring = (mwrp__message *)mwrp__at(&region, g->shape.ring_at);
    seat->sums = (mwrp__sent_sums *)mwrp__at(&region, g->shape.sums_at);
    return true;
}

/* Maps another engine's seat: once, and again if the daemon has had to replace it. */
static inline void mwrp__map_peer(mwrp_gate *g, int k) {
    mwrp__seat *seat = &g->seats[k];
    uint64_t session = MWRP__LOAD(&g->table->seats[k].session);
    if ((seat->header != NULL && (seat->checked == session || mwrp__linked(g, k, &seat->region))) || mwrp__open_seat(g, k, false, NULL))
        seat->checked = session;
}

/* ---- Waiting (wait.go) ---- */

typedef bool mwrp__condition(mwrp_gate *g, const void *what);

static inline int64_t mwrp__max_wait(const mwrp_gate *g) {
    if (g->wait != 0) return g->wait;
    int64_t wait = MWRP__LOAD(&g->table->max_wait);
    return wait < 60 * MWRP__SECOND ? wait : 60 * MWRP__SECOND; /* garbage in the table must not hang the engine */
}

static inline int64_t mwrp__later(int64_t now, int64_t ns) { return ns < 0 ? now : now + (int64_t)mwrp__min((uint64_t)ns, UINT64_C(1) << 62); }
static inline uint64_t mwrp__progress(const mwrp_gate *g) { return (uint64_t)MWRP__LOAD(&g->table->heartbeat) + mwrp__cursor(g); }

/* Spins at first, if the daemon has a core of its own, then yields, then sleeps. */
static inline void mwrp__pause(const mwrp_gate *g, int64_t waited) {
    if (MWRP__LOAD(&g->table->asleep) != 0) mwrp__wake(&g->table->asleep);
    if (waited > 2 * MWRP__MILLISECOND) mwrp__sleep(50 * MWRP__MICROSECOND);
    else if (waited > 50 * MWRP__MICROSECOND || g->yield || !mwrp__option(g, MWRP__PINNED)) sched_yield();
    else mwrp__relax();
}

/* The first few microseconds of a wait. It watches only the two words that the daemon's answer changes first and last. */
static inline bool mwrp__spin(mwrp_gate *g, mwrp__condition *done, const void *what) {
    const uint64_t *watched = g->watched, *cursor = &g->status->cursor;
    for (int left = MWRP__SPINS; left > 0;) {
        uint64_t flag = MWRP__LOAD(watched), at = MWRP__LOAD(cursor);
        if (done(g, what)) return true;
        while (--left % 256 != 0 && MWRP__LOAD(watched) == flag && MWRP__LOAD(cursor) == at) continue;
    }
    return false;
}

/* Waits until done, and returns whether that came in time. All the waits of one call share one
 * deadline. After a time-out there is no more waiting until the daemon shows that it is alive. */
MWRP__SLOW bool mwrp__await(mwrp_gate *g, mwrp__condition *done, const void *what) {
    if (done(g, what)) return true;
    if (g->stalled && g->stalled_at == mwrp__progress(g)) return false;
    g->stalled = false;
    mwrp__bump(&g->seat->waits);
    if (mwrp__option(g, MWRP__PINNED) && !g->yield && mwrp__spin(g, done, what)) return true;
    int64_t start = mwrp__now();
    if (g->deadline == 0) g->deadline = mwrp__later(start, mwrp__max_wait(g));
    /* The clock is read before done, so a thread that was itself held up does not time out. */
    for (int64_t now = start; !done(g, what); now = mwrp__now()) {
        if (now >= g->deadline) {
            mwrp__bump(&g->seat->timeouts);
            g->stalled = true, g->stalled_at = mwrp__progress(g);
            return false;
        }
        mwrp__pause(g, now - start);
    }
    return true;
}

/* Waits for the daemon to echo a number, off the path of an order. The least wait outlasts its restart. */
MWRP__SLOW bool mwrp__ask(const mwrp_gate *g, const uint64_t *echo, uint64_t number) {
    int64_t start = mwrp__now(), wait = mwrp__max_wait(g);
    int64_t deadline = mwrp__later(start, wait > 2 * MWRP__SECOND ? wait : 2 * MWRP__SECOND);
    for (int64_t now = start; MWRP__LOAD(echo) != number; now = mwrp__now()) {
        if (now >= deadline || MWRP__LOAD(&g->table->retired) != 0) return false;
        mwrp__pause(g, now - start);
    }
    return true;
}

/* ---- The other engines' rings (peers.go) ---- */

/* The seats that are attached. Each of them is a user of every program. */
static inline uint16_t mwrp__attached(const mwrp_gate *g) { return (uint16_t)(MWRP__LOAD(&g->table->active) | 1u << g->index); }
static inline bool mwrp__alone(const mwrp_gate *g) { return mwrp__attached(g) == 1u << g->index; }

/* Returns the end of the part of seat k's ring that the daemon has not read, and gives its start. */
static inline uint64_t mwrp__unread(const mwrp_gate *g, uint32_t k, uint64_t *cursor) {
    /* In this order the two are never more than a ring apart, unless one is garbage. */
    uint64_t head = k == g->index ? g->head : MWRP__LOAD(&g->seats[k].header->head);
    *cursor = MWRP__LOAD(&g->table->seats[k].cursor);
    return head - *cursor > g->mask + 1 ? *cursor : head;
}

/* The position after seat k's last published slot. A send that is under way is
 * left out, so that a stuck engine holds no other up. */
static inline uint64_t mwrp__published(const mwrp_gate *g, uint32_t k) {
    if (k == g->index) return g->head;
    mwrp__message last;
    uint64_t cursor, head = mwrp__unread(g, k, &cursor);
    return !mwrp__read_slot(g, g->seats[k].ring, head - 1, &last) && head != cursor ? head - 1 : head;
}

/* The value of the fill at a position in seat k's ring, given its slot's last word. One that is damaged is 0. */
static inline uint64_t mwrp__value_of(const mwrp_gate *g, uint32_t k, uint64_t pos, uint64_t word) {
    if ((word >> MWRP__SLOT_MARKS_SHIFT & MWRP__MARK_STATED) == 0) return 0;
    uint64_t value = MWRP__LOAD(&mwrp__values(g, k)[pos & g->mask]) - MWRP__VALUE_SET;
    return value <= MWRP_MAX_VALUE ? value : 0;
}

/* Adds to p's base the slots that seat k has staged and the daemon has not read. Returns false
 * if a first-release client is in the middle of a send for p, since it stages no amount. */
static inline bool mwrp__add_unread(mwrp_gate *g, uint32_t k, uint32_t p) {
    uint64_t *base = g->views[p].base, pos, head = mwrp__unread(g, k, &pos);
    for (; pos != head; pos++) {
        mwrp__message slot;
        bool known = mwrp__read_slot(g, g->seats[k].ring, pos, &slot);
        if (!known && pos != head - 1) continue;
        known = known || k == g->index || (MWRP__LOAD(&g->seats[k].header->session) & MWRP__SESSION_LEASES) != 0;
        uint64_t count = slot.d >> MWRP__SLOT_COUNT_SHIFT & 0xff;
        for (int side = 0; side < 2; side++) {
            mwrp_unit unit = (mwrp_unit)(slot.c >> 32 * side);
            uint64_t flag = mwrp__exists(g, unit) ? MWRP__LOAD(&g->flags[unit]) : 0;
            if (mwrp__program_of(flag) != p) continue;
            if (!known) return false;
            if ((slot.d >> MWRP__SLOT_MARKS_SHIFT & MWRP__MARK_EARLY) != 0 && count < MWRP__COUNT_CONTRACTS) g->views[p].skipped = true;
            else if (count < MWRP__COUNTS) base[mwrp__counter_of(count, flag)] += (uint32_t)slot.d;
            if (mwrp__is_fill(count)) base[MWRP__SUM_TRADES]++, base[MWRP__SUM_NOTIONAL] += mwrp__value_of(g, k, pos, slot.d);
        }
    }
    return true;
}

/* ---- The handshake (sums.go, and handshake.go, which states its invariants) ---- */

/* Changes whenever a lease is called in. Each word is stored after what it tells of. */
MWRP__HOT uint64_t mwrp__calls(const mwrp_gate *g) { return MWRP__LOAD(&g->annex->epoch) + MWRP__LOAD(&g->leases->recalls); }
MWRP__HOT void mwrp__set_credit(uint16_t *credit, uint64_t left) { __atomic_store_n(credit, (uint16_t)left, __ATOMIC_RELEASE); }

/* Ends p's leases, and returns whether anything was left of them. That stays in the sums, until a rebase writes it off. */
static inline bool mwrp__give_up(mwrp_gate *g, uint32_t p) {
    bool left = g->quoting[p] = false;
    g->views[p].renewed = 0;
    for (int count = 0; count < MWRP__LEASED_COUNTS; count++)
        if (g->credits[count][p] != 0) mwrp__set_credit(&g->credits[count][p], 0), g->views[p].key = 0, left = true;
    for (int j = 0; j < MWRP__FURTHER; j++)
        if (g->further_credits[j][p] != 0) mwrp__store(&g->further_credits[j][p], 0), g->views[p].key = 0, left = true;
    return left;
}

/* A fence is needless on a lone engine, since one that attaches does so with a barrier. */
static inline void mwrp__fence_unless_alone(const mwrp_gate *g) {
    if (!mwrp__alone(g)) mwrp__fence();
}

/* Gives up the program's leases, if its epoch or its recall has moved since they were taken. */
static inline void mwrp__enter_term(mwrp_gate *g, uint64_t flag) {
    uint32_t p = mwrp__program_of(flag);
    uint64_t term = (flag & MWRP__FLAG_EPOCH) | MWRP__LOAD(&g->recalls[p].begun);
    if (g->terms[p] != term) g->terms[p] = term, mwrp__give_up(g, p);
}

/* Starts each call that the usual case did not finish. It takes back the slot that was
 * staged, and gives up the leases that have been called in. */
static inline void mwrp__begin(mwrp_gate *g, int64_t time_ns) {
    g->deadline = 0, g->call_time = time_ns;
    mwrp__store(&g->seat->head, g->head);
    for (int i = 0; i < 2; i++) {
        uint64_t now = MWRP__LOAD(i == 0 ? &g->annex->epoch : &g->leases->recalls), before = g->seen[i];
        g->seen[i] = now;
        if ((now >> MWRP__CALL_SHIFT) - (before >> MWRP__CALL_SHIFT) == 1 && mwrp__exists(g, (uint32_t)now)) mwrp__give_up(g, (uint32_t)now);
        else if (now != before) /* the word names only the last of them */
            for (mwrp_unit unit = 1, units = mwrp__units(g); unit <= units; unit++) mwrp__enter_term(g, mwrp__flag(g, unit));
    }
    g->reviewed = g->seen[0] + g->seen[1];
}

/* Whether seat k may have a lease on p, or an event under one that cannot be seen yet. */
static inline bool mwrp__holds(const mwrp_gate *g, uint32_t k, uint32_t p) {
    uint32_t until = MWRP__LOAD(&mwrp__until(g, k)[p]), done = MWRP__LOAD(&g->recalls[p].done);
    return until - done - 1 <= MWRP__LOAD(&g->recalls[p].begun) - done;
}

/* What seat k has left of its lease on a slot's count or a further count. */
static inline uint64_t mwrp__credit_of(const mwrp_gate *g, uint32_t k, uint64_t count, uint32_t p) {
    if (count >= MWRP__COUNTS) return MWRP__LOAD(&mwrp__further_credits(g, k, count - MWRP__COUNTS)[p]);
    return MWRP__LOAD(&mwrp__credits(g, k, count)[p]);
}

/* Adds to a lease as much of a share as it can hold, and returns that. */
static inline uint64_t mwrp__add_credit(mwrp_gate *g, uint64_t count, uint32_t p, uint64_t share) {
    uint64_t credit = mwrp__credit_of(g, g->index, count, p);
    share = mwrp__min(share, count >= MWRP__COUNTS ? MWRP__MOST_FURTHER_LEASE : UINT16_MAX - credit);
    if (count >= MWRP__COUNTS) mwrp__store(&g->further_credits[count - MWRP__COUNTS][p], credit + share);
    else mwrp__set_credit(&g->credits[count][p], credit + share);
    return share;
}

/* The highest ceiling that base holds for. The daemon raises one by each early order that it
 * reads, which would be headroom out of nothing if base had left those out. */
static inline uint64_t mwrp__load_ceiling(mwrp_gate *g, uint32_t p, uint64_t counter) {
    uint64_t ceiling = mwrp__ceiling(g, p, counter), *known = &g->views[p].ceilings[counter];
    if (!g->views[p].skipped) *known = ceiling;
    else if (ceiling != *known) g->views[p].key = 0;
    return *known;
}

/* Works out base from the leases that are held, the slots that the daemon has yet to read,
 * and its totals. What moves meanwhile may be counted twice, never missed. */
MWRP__SLOW void mwrp__rebase(mwrp_gate *g, uint32_t p, uint64_t flag) {
    mwrp__view *view = &g->views[p];
    const unsigned sums = mwrp__sums_of(flag);
    memset(view->base, 0, sizeof view->base);
    view->sent = 0, view->seats = mwrp__attached(g), view->skipped = false;
    for (unsigned j = 0; j < sums; j++) mwrp__load_ceiling(g, p, j);
    MWRP__EACH_SEAT(k, view->seats) {
        if (k != g->index) mwrp__map_peer(g, (int)k);
        if (g->seats[k].header == NULL) {
            view->key = 0, view->seats = (uint16_t)(view->seats & ~(1u << k));
            continue;
        }
        for (unsigned j = 0; j < sums; j++) {
            uint64_t sent = MWRP__LOAD(mwrp__sent_sum(g, k, p, j));
            view->base[j] -= sent, view->sent += sent;
        }
        if (mwrp__holds(g, k, p))
            for (unsigned j = 0; j < sums; j++)
                if (j != MWRP__COUNT_CURTAILMENTS) view->base[mwrp__sum_of(j, flag)] += mwrp__credit_of(g, k, j, p);
        if (!mwrp__add_unread(g, k, p)) view->key = 0;
    }
    for (unsigned j = 0; j < sums; j++) view->base[j] += mwrp__total(g, p, j);
}

/* Gives, for each count of a flag's program, all that has been sent or leased. What it returns moves whenever a sum does. */
static inline uint64_t mwrp__add_up(const mwrp_gate *g, uint64_t flag, uint64_t totals[MWRP__SUMS]) {
    uint32_t p = mwrp__program_of(flag);
    uint64_t all = 0;
    memcpy(totals, g->views[p].base, sizeof g->views[p].base);
    MWRP__EACH_SEAT(k, g->views[p].seats) for (unsigned j = 0; j < mwrp__sums_of(flag); j++) {
        uint64_t sent = MWRP__LOAD(mwrp__sent_sum(g, k, p, j));
        totals[j] += sent, all += sent;
    }
    return all;
}

/* Whether an event with this stamp may meet a planned limit that the ceilings do not allow for. */
static inline bool mwrp__plan_due(const mwrp_gate *g, uint64_t flag, int64_t time_ns) {
    if ((flag & MWRP__FLAG_PLANNED) == 0) return false;
    const mwrp__program_annex *planned = &g->program_annexes[mwrp__program_of(flag)];
    return time_ns >= MWRP__LOAD(&planned->from) || mwrp__now() >= MWRP__LOAD(&planned->from_clock);
}

/* Whether a lease that is taken now could be spent after a planned limit has taken effect:
 * because that is due, or because this call's stamp is behind the host's clock. */
static inline bool mwrp__may_outlast_plan(const mwrp_gate *g, uint64_t flag) {
    if ((flag & MWRP__FLAG_PLANNED) == 0) return false;
    const mwrp__program_annex *planned = &g->program_annexes[mwrp__program_of(flag)];
    int64_t from = MWRP__LOAD(&planned->from), from_clock = MWRP__LOAD(&planned->from_clock), now = mwrp__now();
    if (now >= from_clock || g->call_time <= 0) return now >= from_clock;
    return g->call_time >= from || from - g->call_time - MWRP__PLAN_LEAD > from_clock - now;
}

/* Whether all that was sent or leased for the counts is known to be under their ceilings. */
static inline bool mwrp__fits(mwrp_gate *g, uint64_t flag, unsigned counts) {
    uint32_t p = mwrp__program_of(flag);
    mwrp__view *view = &g->views[p];
    /* A first-release client's fills are in no sum of a further count, so only a rebase finds them. */
    bool unsummed = (flag & MWRP__FLAG_FURTHER) != 0 && MWRP__LOAD(&g->programs[p].users) != 0;
    uint32_t done = MWRP__LOAD(&g->recalls[p].done);
    if (view->key != mwrp__key_of(flag) || view->done != done || unsummed) view->key = mwrp__key_of(flag), view->done = done, mwrp__rebase(g, p, flag);
    uint64_t totals[MWRP__SUMS];
    mwrp__add_up(g, flag, totals);
    unsigned planned = 0; /* the counts whose planned ceilings hold */
    if (mwrp__plan_due(g, flag, g->call_time)) planned = MWRP__ALL_COUNTS;
    else if ((flag & MWRP__FLAG_PLANNED) != 0) planned = MWRP__QUOTE_COUNTS; /* a quote has no stamp to tell by */
    for (unsigned j = 0; j < mwrp__sums_of(flag); j++) {
        if ((counts >> j & 1) == 0) continue;
        /* The daemon writes the ceilings' cache line, so it is loaded only if it may help. */
        if ((int64_t)(view->ceilings[j] - totals[j]) < 0 && (int64_t)(mwrp__load_ceiling(g, p, j) - totals[j]) < 0) return false;
        if ((planned >> j & 1) == 0) continue;
        /* A planned ceiling is loaded afresh, and so would have headroom out of nothing if base left out early orders. */
        if (view->skipped && j < MWRP__COUNT_CONTRACTS) return false;
        if ((int64_t)(MWRP__LOAD(&g->program_annexes[p].planned_ceilings[j]) - totals[j]) < 0) return false;
    }
    return view->key != 0;
}

/* Ends every engine's leases on a program that does not fit, and returns whether there were any. */
MWRP__SLOW bool mwrp__recall_leases(mwrp_gate *g, uint64_t flag) {
    uint32_t p = mwrp__program_of(flag);
    bool held = false;
    g->views[p].pause = MWRP__LEASE_PAUSE;
    if (mwrp__alone(g)) return mwrp__give_up(g, p);
    MWRP__EACH_SEAT(k, mwrp__attached(g)) held = held || mwrp__holds(g, k, p);
    if (!held) return false;
    uint32_t number = __atomic_add_fetch(&g->recalls[p].begun, 1, __ATOMIC_SEQ_CST);
    uint64_t *word = &g->leases->recalls, before = MWRP__LOAD(word);
    while (!__atomic_compare_exchange_n(word, &before, ((before >> MWRP__CALL_SHIFT) + 1) << MWRP__CALL_SHIFT | p, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) continue;
    mwrp__barrier();
    __atomic_store_n(&g->recalls[p].done, number, __ATOMIC_SEQ_CST);
    return true;
}

static inline bool mwrp__fits_once_recalled(mwrp_gate *g, uint64_t flag, unsigned counts) {
    return mwrp__fits(g, flag, counts) || (mwrp__recall_leases(g, flag) && mwrp__fits(g, flag, counts));
}

/* mwrp__fits after a rebase, for a program that has just been found not to fit. If no sum has moved since the last one, it still does not. */
static inline bool mwrp__fits_afresh(mwrp_gate *g, uint64_t flag, unsigned counts) {
    uint64_t totals[MWRP__SUMS];
    mwrp__view *view = &g->views[mwrp__program_of(flag)];
    if (mwrp__add_up(g, flag, totals) == view->sent) return false;
    view->key = 0;
    return mwrp__fits(g, flag, counts);
}

static inline void mwrp__recall_unless_fits(mwrp_gate *g, uint64_t flag) {
    if (flag != 0 && !mwrp__fits(g, flag, MWRP__ALL_COUNTS)) mwrp__recall_leases(g, flag);
}

/* Whether the program can have a lease now. A daemon or a client of the first release would not
 * end it, and the usual case does not look for delete requests, deferred amounts or unread kills. */
static inline bool mwrp__may_lease(mwrp_gate *g, uint64_t flag) {
    uint32_t p = mwrp__program_of(flag);
    if (g->views[p].pause > 0) return g->views[p].pause--, false;
    return flag != 0 && mwrp__option(g, MWRP__LEASING) && MWRP__LOAD(&g->programs[p].users) == 0 &&
           MWRP__LOAD(&g->programs[p].last_delete) <= g->acked && !mwrp__deferring(g) && !mwrp__killing(g) &&
           !mwrp__may_outlast_plan(g, flag) && mwrp__fits(g, flag, MWRP__ALL_COUNTS);
}

/* Tells the other engines that this one has a lease on the program, in the term that it has entered. */
static inline void mwrp__hold(mwrp_gate *g, uint64_t flag) {
    uint32_t p = mwrp__program_of(flag), *until = &mwrp__until(g, g->index)[p], next = (uint32_t)g->terms[p] + 1;
    if (*until != next) __atomic_store_n(until, next, __ATOMIC_SEQ_CST);
}

static inline void mwrp__add_sent(mwrp_gate *g, uint64_t flag, uint64_t count, uint64_t amount) {
    uint64_t *sent = mwrp__sent_sum(g, g->index, mwrp__program_of(flag), mwrp__sum_of(count, flag));
    mwrp__store(sent, *sent + amount);
}

/* Adds to the lease on a slot's count or a further count, if it would not cover another event of this amount. */
static inline void mwrp__renew(mwrp_gate *g, uint64_t flag, uint64_t count, uint64_t amount) {
    uint32_t p = mwrp__program_of(flag);
    if (mwrp__credit_of(g, g->index, count, p) >= 2 * amount || !mwrp__may_lease(g, flag)) return;
    uint64_t totals[MWRP__SUMS], counter = mwrp__sum_of(count, flag);
    mwrp__add_up(g, flag, totals);
    mwrp__enter_term(g, flag);
    uint8_t *renewed = &g->views[p].renewed;
    int64_t parts = (*renewed >> count & 1) != 0 ? MWRP__LEASE_SHARE : MWRP__FIRST_LEASE_SHARE;
    *renewed = (uint8_t)(*renewed | 1u << count);
    int64_t share = (int64_t)(mwrp__load_ceiling(g, p, counter) - totals[counter]) / parts;
    if (share <= 0) return;
    mwrp__hold(g, flag);
    mwrp__add_sent(g, flag, count, mwrp__add_credit(g, count, p, (uint64_t)share));
    mwrp__fence_unless_alone(g);
    mwrp__recall_unless_fits(g, flag);
}

/* Lets the program's quotes take the usual path, until a recall. */
static inline void mwrp__lease_quotes(mwrp_gate *g, uint64_t flag) {
    if (!mwrp__may_lease(g, flag)) return;
    mwrp__enter_term(g, flag);
    mwrp__hold(g, flag);
    g->quoting[mwrp__program_of(flag)] = true;
    mwrp__fence_unless_alone(g);
    mwrp__recall_unless_fits(g, flag);
}

/* Publishes e, which no lease covers, and renews the leases that ran out. The ring must have room. */
MWRP__SLOW void mwrp__send(mwrp_gate *g, mwrp__event *e) {
    uint64_t word = mwrp__stage_event(g, e);
    uint64_t head = g->head++; /* moved now, so that our own rebase finds the slot too */
    mwrp__message *slot = &g->ring[head & g->mask];
    do { /* if a unit has moved meanwhile, the engines that trade in its new program must see e as well */
        MWRP__EACH_SIDE(i, e) {
            mwrp__add_sent(g, e->flags[i], e->count, e->amount);
            MWRP__EACH_FURTHER(j, e, i) mwrp__add_sent(g, e->flags[i], MWRP__COUNTS + j, mwrp__further(e, j));
        }
        mwrp__fence_unless_alone(g);
    } while (mwrp__load_flags(g, e));
    bool alone = mwrp__alone(g); /* then it has no lease but its own to fear, so the daemon can start on e meanwhile */
    if (alone) mwrp__publish(g, slot, head, word);
    MWRP__EACH_SIDE(i, e) mwrp__recall_unless_fits(g, e->flags[i]);
    if (!alone) mwrp__publish(g, slot, head, word);
    if ((e->marks & ~(uint64_t)MWRP__MARK_STATED) != 0 || e->count >= MWRP__LEASED_COUNTS) return;
    MWRP__EACH_SIDE(i, e) {
        mwrp__renew(g, e->flags[i], e->count, e->amount);
        MWRP__EACH_FURTHER(j, e, i) mwrp__renew(g, e->flags[i], MWRP__COUNTS + j, mwrp__further(e, j));
    }
}

/* What a wait on one unit's program is for. */
typedef struct mwrp__watch {
    mwrp_unit unit;
    uint64_t flag;
    unsigned counts, seats;
    bool stop_on_new_flag;
    uint64_t heads[MWRP__SEATS];
} mwrp__watch;

/* Notes how far each seat has published. */
static inline void mwrp__note_heads(const mwrp_gate *g, mwrp__watch *w) {
    w->seats = g->views[mwrp__program_of(w->flag)].seats;
    MWRP__EACH_SEAT(k, w->seats) w->heads[k] = mwrp__published(g, k);
}

/* Whether the daemon has reached the heads that were noted. */
static inline bool mwrp__consumed(mwrp_gate *g, const mwrp__watch *w) {
    MWRP__EACH_SEAT(k, w->seats) if ((int64_t)(MWRP__LOAD(&g->table->seats[k].cursor) - w->heads[k]) < 0) return false;
    g->views[mwrp__program_of(w->flag)].key = 0; /* base may have drifted up, and now is a cheap moment to repair it */
    return true;
}

static inline bool mwrp__wait_is_over(mwrp_gate *g, const void *what) {
    const mwrp__watch *w = (const mwrp__watch *)what;
    return (w->stop_on_new_flag && mwrp__flag(g, w->unit) != w->flag) || mwrp__fits(g, w->flag, w->counts) || mwrp__consumed(g, w);
}

/* Whether the daemon has judged everything that could have breached one of the counts, waiting if need be. If
 * stop_on_new_flag, a change in the unit's flag also ends the wait. Either way the caller must look at the flag again. */
static inline bool mwrp__judged(mwrp_gate *g, mwrp_unit unit, uint64_t flag, unsigned counts, bool stop_on_new_flag) {
    if (mwrp__fits_once_recalled(g, flag, counts)) return true;
    g->watched = &g->flags[unit];
    __builtin_prefetch(&g->tallies[unit], 1); /* for the rejection that may follow */
    mwrp__watch watch = {unit, flag, counts, 0, stop_on_new_flag, {0}};
    mwrp__note_heads(g, &watch);
    /* Before an order is refused, write off what may have been counted twice, or will never count. */
    return mwrp__await(g, mwrp__wait_is_over, &watch) || (stop_on_new_flag && mwrp__fits_afresh(g, flag, counts));
}

/* mwrp__judged with no wait. */
static inline bool mwrp__judged_already(mwrp_gate *g, uint64_t flag, unsigned counts) {
    if (mwrp__fits_once_recalled(g, flag, counts)) return true;
    mwrp__watch watch = {0, flag, counts, 0, false, {0}};
    mwrp__note_heads(g, &watch);
    return mwrp__consumed(g, &watch) || mwrp__fits_afresh(g, flag, counts);
}

/* Whether an event comes before the start of counting, by its stamp and by the host's clock. */
static inline bool mwrp__early(const mwrp_gate *g, int64_t time_ns) {
    return time_ns > 0 && time_ns < MWRP__LOAD(&g->annex->count_from) && mwrp__now() < MWRP__LOAD(&g->annex->count_from_clock);
}

/* The counts that can block an order. Before the start of counting, only the contract counts can. */
static inline unsigned mwrp__blocking_counts(bool early) { return early ? MWRP__CONTRACT_COUNTS : MWRP__ORDER_COUNTS; }

/* ---- The usual case for any event: also one whose program has a cap, a further count or a planned limit (leased.go) ---- */

/* Whether a unit's clearance holds at a stamp. That trusts the stamp, so as not to read
 * the clock. mwrp__may_lease sees to it that an engine whose stamps are slow has no lease. */
MWRP__HOT bool mwrp__cleared(const mwrp_gate *g, mwrp_unit unit, int64_t time_ns) {
    return time_ns > 0 && time_ns < MWRP__LOAD(&g->clearances[unit].until);
}

/* The usual case for an order of one unit that has a cap or a planned limit, if its clearance
 * admits it. If it fails it may have staged a slot, which mwrp__begin takes back. */
static inline bool mwrp__order_cleared(mwrp_gate *g, mwrp_unit unit, unsigned book, uint64_t marks, uint64_t quantity, uint64_t value, int64_t time_ns,
                                       uint64_t seq) {
    if (unit >= g->entries || book > MWRP_STOCK || (int64_t)(g->end - g->head) <= 0) return false;
    const uint64_t flag = MWRP__LOAD(&g->flags[unit]), p = mwrp__program_of(flag), head = g->head;
    if ((flag & MWRP__FLAG_STATE) != 0 || p >= g->entries || !mwrp__cleared(g, unit, time_ns)) return false;
    const mwrp__cap_step *caps = &g->clearances[unit];
    uint16_t *credit = &g->credits[book][p];
    if (quantity > MWRP__LOAD(&caps->quantity) || value > MWRP__LOAD(&caps->value) || *credit == 0) return false;
    const uint64_t word = g->stamp | marks << MWRP__SLOT_MARKS_SHIFT | (uint64_t)book << MWRP__SLOT_COUNT_SHIFT | 1;
    mwrp__message *slot = &g->ring[head & g->mask];
    mwrp__stage(g, slot, head, time_ns, seq, unit, word);
    if (mwrp__calls(g) != g->reviewed) return false;
    mwrp__set_credit(credit, *credit - 1u);
    mwrp__publish(g, slot, head, word);
    return true;
}

/* Whether side i of e may spend its program's leases. Two sides may share them, so they must cover all. */
static inline bool mwrp__covers(const mwrp_gate *g, const mwrp__event *e, unsigned i) {
    uint64_t flag = e->flags[i];
    uint32_t p = mwrp__program_of(flag);
    if (flag == 0 || (flag & MWRP__FLAG_STATE) != 0 || g->credits[e->count][p] < MWRP__SIDES(e) * e->amount) return false;
    MWRP__EACH_FURTHER(j, e, i) if (g->further_credits[j][p] < MWRP__SIDES(e) * mwrp__further(e, j)) return false;
    return (flag & MWRP__FLAG_PLANNED) == 0 || mwrp__cleared(g, e->units[i], e->time) || !mwrp__plan_due(g, flag, e->time);
}

/* Publishes an order or a fill whose flags are loaded, if leases cover all that it adds, and
 * returns whether it did. If not, it may have staged a slot, which mwrp__begin takes back. */
static inline bool mwrp__spend_leases(mwrp_gate *g, const mwrp__event *e) {
    if ((int64_t)(g->end - g->head) <= 0) return false;
    MWRP__EACH_SIDE(i, e) if (!mwrp__covers(g, e, i)) return false;
    uint64_t word = mwrp__stage_event(g, e);
    if (mwrp__calls(g) != g->reviewed) return false;
    MWRP__EACH_SIDE(i, e) {
        uint32_t p = mwrp__program_of(e->flags[i]);
        mwrp__set_credit(&g->credits[e->count][p], g->credits[e->count][p] - e->amount);
        MWRP__EACH_FURTHER(j, e, i) mwrp__store(&g->further_credits[j][p], g->further_credits[j][p] - mwrp__further(e, j));
    }
    mwrp__publish(g, &g->ring[g->head & g->mask], g->head, word);
    return true;
}

/* ---- What is deferred (deferred.go), and sending (send.go) ---- */

/* A fill has happened, so a full ring cannot refuse it. It is added to its unit's tally instead,
 * which outlives the engine, and sent when there is room. It then carries the time of the
 * oldest amount that it was added to, so it may expire early but never late. Where trades or notional
 * are limited, the fills' number and value are kept too, and as many are sent again, each with an even share. */

/* A tally's, held to its contracts: a first-release client may have sent those and left the rest. */
static inline mwrp__deferred_fills mwrp__fills_of(const mwrp__tally *tally) {
    mwrp__deferred_fills fills = {{0, 0}, 0};
    for (int book = 0; book < 2; book++) fills.trades[book] = mwrp__min(tally->fills.trades[book], tally->deferred[MWRP__COUNT_CONTRACTS + book]);
    if (fills.trades[0] != 0 || fills.trades[1] != 0) fills.value = mwrp__min(tally->fills.value, MWRP__MOST_DEFERRED_VALUE);
    return fills;
}

static inline void mwrp__write_intent(mwrp_gate *g, const mwrp__intent *intent, const mwrp__deferred_fills further[2]) {
    g->seat->intent = *intent, g->seat->further_intent[0] = further[0], g->seat->further_intent[1] = further[1];
    mwrp__store(&g->seat->intent.set, 1);
}

/* Carries out the seat's intent, if it is due. It may be run twice. */
static inline void mwrp__apply_intent(mwrp_gate *g) {
    mwrp__intent *intent = &g->seat->intent;
    if (intent->set == 1 && intent->head == g->head) {
        g->seat->deferred_seq = intent->seq;
        mwrp__store(&g->seat->deferring, 1);
        for (int i = 0; i < 2; i++) {
            uint64_t index = intent->cells[i].index, unit = index / MWRP__COUNTS;
            if (unit == 0 || unit >= g->entries) continue;
            g->tallies[unit].deferred[index % MWRP__COUNTS] = intent->cells[i].value;
            /* An engine that opens the seat has yet to change its session. */
            if ((g->seat->session & MWRP__SESSION_LEASES) != 0) g->tallies[unit].fills = g->seat->further_intent[i];
        }
    }
    mwrp__store(&intent->set, 0);
}

MWRP__SLOW void mwrp__defer_event(mwrp_gate *g, mwrp__event *e) {
    const uint64_t nothing[MWRP__COUNTS] = {0};
    mwrp__intent intent = {0, g->head, e->seq, {{0, 0}, {0, 0}}};
    mwrp__deferred_fills further[2] = {{{0, 0}, 0}, {{0, 0}, 0}};
    mwrp__load_flags(g, e);
    MWRP__EACH_SIDE(i, e) {
        mwrp_unit unit = e->units[i];
        mwrp__tally *tally = &g->tallies[unit];
        if (memcmp(tally->deferred, nothing, sizeof nothing) == 0) tally->deferred_time = e->time;
        intent.cells[i].index = (uint64_t)unit * MWRP__COUNTS + e->count;
        bool again = i == 1 && unit == e->units[0];
        intent.cells[i].value = (again ? intent.cells[0].value : tally->deferred[e->count]) + e->amount;
        further[i] = again ? further[0] : mwrp__fills_of(tally);
        if (mwrp__adds_further(e, i)) {
            further[i].trades[e->count - MWRP__COUNT_CONTRACTS]++;
            further[i].value = mwrp__min(further[i].value + e->value, MWRP__MOST_DEFERRED_VALUE);
        }
        if (unit < g->deferred_from) g->deferred_from = unit;
        g->quoting[mwrp__program_of(e->flags[i])] = false;
    }
    g->end = g->head;
    mwrp__write_intent(g, &intent, further);
    mwrp__apply_intent(g);
}

MWRP__SLOW void mwrp__send_one_deferred(mwrp_gate *g, mwrp_unit unit, uint64_t count) {
    const mwrp__tally *tally = &g->tallies[unit];
    mwrp__event e = {tally->deferred_time, g->seat->deferred_seq, {unit, 0}, {mwrp__flag(g, unit), 0}, count, 1, MWRP__MARK_LATE, 0};
    mwrp__deferred_fills further[2] = {mwrp__fills_of(tally), {{0, 0}, 0}}, *fills = &further[0];
    if (mwrp__is_fill(count)) {
        uint64_t *trades = &fills->trades[count - MWRP__COUNT_CONTRACTS];
        e.amount = mwrp__min(tally->deferred[count] / mwrp__max(*trades, 1), MWRP__MAX_AMOUNT);
        if (*trades > 0) {
            e.value = mwrp__min(fills->value / mwrp__max(fills->trades[0] + fills->trades[1], 1), MWRP_MAX_VALUE);
            e.marks |= MWRP__MARK_STATED, *trades -= 1, fills->value -= e.value;
        }
    }
    mwrp__intent intent = {0, g->head + 1, e.seq, {{(uint64_t)unit * MWRP__COUNTS + count, tally->deferred[count] - e.amount}, {0, 0}}};
    mwrp__write_intent(g, &intent, further);
    mwrp__send(g, &e);
    mwrp__apply_intent(g);
}

/* Sends a unit's deferred kills, as far as there is room, and returns whether that is all. An engine that
 * dies between a send and the store after it leaves that kill to be sent again, which can only stop the unit. */
static inline bool mwrp__send_deferred_kills(mwrp_gate *g, mwrp_unit unit) {
    for (unsigned of = 0; of < 2; of++) {
        uint64_t action = mwrp__deferred_kill(g, unit, of);
        if (action == 0) continue;
        if (mwrp__room(g) == 0) return false;
        mwrp__send_kill(g, unit, action, MWRP__MARK_LATE, 0, g->seat->deferred_seq);
        mwrp__store_16(&g->deferred_kills[unit][of], 0);
    }
    return true;
}

/* Sends what is deferred, as far as there is room, and returns whether that is all. */
static inline bool mwrp__send_deferred(mwrp_gate *g) {
    if (!mwrp__deferring(g)) return true;
    for (; g->deferred_from < g->entries; g->deferred_from++) {
        for (uint64_t count = 0; count < MWRP__COUNTS; count++) {
            while (g->tallies[g->deferred_from].deferred[count] != 0) {
                if (mwrp__room(g) == 0) return false;
                mwrp__send_one_deferred(g, g->deferred_from, count);
            }
        }
        if (g->deferred_from != 0 && !mwrp__send_deferred_kills(g, g->deferred_from)) return false;
    }
    mwrp__store(&g->seat->deferring, 0);
    return true;
}

/* Whether nothing is held back, after a try at sending it, or else the program of this flag has no Speed Bump. */
static inline bool mwrp__no_deferred_curtailments(mwrp_gate *g, const void *flag) {
    if (mwrp__send_deferred(g)) return true;
    uint32_t p = mwrp__program_of(*(const uint64_t *)flag);
    uint64_t ceiling = MWRP__LOAD(&g->programs[p].ceilings[MWRP__COUNT_CURTAILMENTS]);
    return (int64_t)(ceiling - mwrp__total(g, p, MWRP__COUNT_CURTAILMENTS)) >= INT64_C(1) << 61;
}

static inline bool mwrp__has_room(mwrp_gate *g, const void *slots) { return mwrp__send_deferred(g) && mwrp__room(g) >= *(const uint64_t *)slots; }

/* Waits until nothing is deferred and so many slots are free. */
static inline bool mwrp__make_room(mwrp_gate *g, uint64_t slots) {
    if ((int64_t)(g->end - g->head) > 0) return true;
    if (!mwrp__await(g, mwrp__has_room, &slots)) return false;
    uint64_t room = mwrp__room(g);
    if (g->resume == 0 && room > g->reserve)
        g->end = g->head + mwrp__min(room - g->reserve, g->mask + 1 - (g->head & g->mask)), g->stamp = mwrp__staged_stamp(g, g->head);
    return true;
}

/* An event that is newer than the last to be counted cannot have been, so its engine has begun its numbers again without saying so. */
static inline bool mwrp__too_new_for_a_resend(const mwrp_gate *g, int64_t time_ns) { return (int64_t)((uint64_t)time_ns - MWRP__RESEND_LEAD) > g->resume_time; }

/* Whether seq was counted before this gate was opened, which it tallies. The usual case stays shut until the first one that was not. */
static inline bool mwrp__dropped(mwrp_gate *g, uint64_t seq, int64_t time_ns) {
    if (seq == 0 || seq > g->resume) {
        g->resume = 0;
        return false;
    }
    mwrp__bump(&g->seat->duplicates);
    if (mwrp__too_new_for_a_resend(g, time_ns)) mwrp__bump(&g->seat->not_resent);
    return true;
}

/* Sends e, or else defers it. Returns whether e was sent. */
static inline bool mwrp__deliver(mwrp_gate *g, mwrp__event *e) {
    if (e->amount > MWRP__MAX_AMOUNT || !mwrp__make_room(g, 1)) {
        mwrp__defer_event(g, e);
        mwrp__load_flags(g, e);
        return mwrp__send_deferred(g);
    }
    mwrp__load_flags(g, e);
    mwrp__send(g, e);
    return true;
}

/* Sends what has happened, and cannot be refused. If it may be a breach, this waits for the verdict. */
MWRP__SLOW void mwrp__report(mwrp_gate *g, mwrp__event *e) {
    unsigned counts = e->count == MWRP__COUNT_CURTAILMENTS ? MWRP__QUOTE_COUNTS : mwrp__blocking_counts(mwrp__early(g, e->time));
    mwrp__begin(g, e->time);
    if (mwrp__dropped(g, e->seq, e->time)) return;
    if (!mwrp__all_exist(g, e)) {
        e->units[0] = e->units[1] = 0; /* the caller has no way to be told, so the daemon counts it as garbage */
        if (mwrp__make_room(g, 1)) mwrp__send(g, e);
    } else if (mwrp__deliver(g, e)) {
        MWRP__EACH_SIDE(i, e) if (e->flags[i] != 0) mwrp__judged(g, e->units[i], e->flags[i], counts, false);
    }
}

/* Counts an execution that the usual case did not, for one unit if contra is 0. */
MWRP__SLOW void mwrp__count_fill(mwrp_gate *g, mwrp_unit unit, mwrp_unit contra, unsigned book, uint32_t contracts, uint64_t marks, uint64_t value,
                                 int64_t time_ns, uint64_t seq) {
    if (book == MWRP_STOCK || contracts == 0) return;
    value = value == MWRP_NOT_STATED ? 0 : mwrp__min(value, MWRP_MAX_VALUE);
    mwrp__event e = {time_ns, seq, {book > MWRP_STOCK ? 0 : unit, contra}, {0, 0}, MWRP__COUNT_CONTRACTS + (book & 0xff), contracts, marks, value};
    if (mwrp__all_exist(g, &e)) {
        mwrp__load_flags(g, &e);
        if (mwrp__spend_leases(g, &e)) return;
    }
    mwrp__report(g, &e);
}

/* The same for one with no value. It has fewer arguments, for its inlined caller's sake. */
MWRP__SLOW void mwrp__report_fill(mwrp_gate *g, mwrp_unit unit, mwrp_unit contra, unsigned book, uint32_t contracts, int64_t time_ns,
                                  uint64_t seq) {
    mwrp__count_fill(g, unit, contra, book, contracts, 0, 0, time_ns, seq);
}

static inline bool mwrp__drained(mwrp_gate *g, const void *unused) {
    (void)unused;
    return mwrp__send_deferred(g) && mwrp__cursor(g) == g->head;
}

/* ---- Delete requests (deletes.go) ---- */

/* Whether request n is for this engine. One from before its time is, only if the
 * unit is still in the state that asked for it. */
static inline bool mwrp__concerns(const mwrp_gate *g, uint64_t n, uint64_t flag, unsigned kind) {
    if (n > g->arrival) return true;
    if (kind == MWRP_DELETE_QUOTES) return (flag & MWRP__FLAG_NO_QUOTES) != 0;
    return (flag & MWRP__FLAG_STATE) == 3 - kind;
}

/* Whether a request has been acknowledged, in either way. A number that no request has had is garbage. */
static inline bool mwrp__carried_out(const mwrp_gate *g, mwrp_delete request) {
    uint64_t n = request.mwrp__number, ahead = MWRP__LOAD(&g->carried_out[request.unit][request.kind]);
    return n <= g->acked || (n <= ahead && ahead <= MWRP__LOAD(&g->table->deletes));
}

/* Whether unit has a request of this kind that is not acknowledged. */
static inline bool mwrp__delete_due(const mwrp_gate *g, mwrp_unit unit, uint64_t flag, unsigned kind) {
    if (MWRP__LOAD(&g->table->deletes) == g->acked) return false;
    mwrp_delete request = {unit, (mwrp_delete_kind)kind, MWRP__LOAD(&g->requests[unit][kind])};
    return mwrp__concerns(g, request.mwrp__number, flag, kind) && !mwrp__carried_out(g, request);
}

static inline void mwrp__set_acked(mwrp_gate *g, uint64_t number) {
    if (number > g->acked) mwrp__store(&g->seat->acked, g->acked = number);
}

/* Moves acked up to the oldest request that is not carried out. That also covers the numbers that were never for us. */
static inline void mwrp__settle(mwrp_gate *g) {
    while (g->oldest < g->next && mwrp__carried_out(g, g->queue[g->oldest])) g->oldest++;
    mwrp__set_acked(g, g->oldest < g->next ? g->queue[g->oldest].mwrp__number - 1 : g->taken);
}

/* That covers the earlier requests of its kind for its unit too, since the unit could enter nothing in between. */
static inline void mwrp__acknowledge_only(mwrp_gate *g, uint64_t number) {
    size_t low = g->oldest;
    for (size_t high = g->next; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (g->queue[middle].mwrp__number < number) low = middle + 1;
        else high = middle;
    }
    if (low == g->next || g->queue[low].mwrp__number != number || mwrp__carried_out(g, g->queue[low])) return;
    mwrp__store(&g->carried_out[g->queue[low].unit][g->queue[low].kind], number);
    mwrp__settle(g);
}

/* Half of the queue holds one request of each kind for each unit, and must be free for a collection. */
static inline size_t mwrp__queue_size(const mwrp_gate *g) { return 2 * g->entries * MWRP__DELETE_KINDS; }

/* Leaves in the queue only what is not carried out. An engine that has left more than half of it undone keeps only each unit's latest. */
static inline void mwrp__keep_outstanding(mwrp_gate *g) {
    bool crowded = g->queued - g->oldest > mwrp__queue_size(g) / 2;
    size_t kept = 0;
    for (size_t i = g->oldest; i < g->queued; i++) {
        mwrp_delete request = g->queue[i];
        if (!mwrp__carried_out(g, request) && (!crowded || MWRP__LOAD(&g->requests[request.unit][request.kind]) == request.mwrp__number))
            g->queue[kept++] = request;
    }
    g->oldest = 0, g->queued = g->next = kept;
}

/* A heapsort, because qsort may allocate. */
static inline void mwrp__sort(mwrp_delete *queue, size_t n) {
    for (size_t unsifted = n / 2; n > 1;) {
        size_t at = 0;
        mwrp_delete moving;
        if (unsifted > 0) moving = queue[at = --unsifted];
        else moving = queue[--n], queue[n] = queue[0];
        for (size_t child; (child = 2 * at + 1) < n; at = child) {
            if (child + 1 < n && queue[child + 1].mwrp__number > queue[child].mwrp__number) child++;
            if (queue[child].mwrp__number <= moving.mwrp__number) break;
            queue[at] = queue[child];
        }
        queue[at] = moving;
    }
}

/* Queues the requests that are new, behind those that are still being carried out.
 * One that is overwritten meanwhile is covered by its successor, in the next collection. */
MWRP__SLOW void mwrp__collect(mwrp_gate *g) {
    uint64_t latest = MWRP__LOAD(&g->table->deletes); /* published after the requests */
    if (latest == g->collected) return;
    mwrp__keep_outstanding(g);
    for (mwrp_unit unit = 1; unit <= mwrp__units(g); unit++) {
        for (unsigned kind = 0; kind < MWRP__DELETE_KINDS; kind++) {
            mwrp_delete request = {unit, (mwrp_delete_kind)kind, MWRP__LOAD(&g->requests[unit][kind])};
            uint64_t n = request.mwrp__number;
            if (n > g->collected && n <= latest && mwrp__concerns(g, n, mwrp__flag(g, unit), kind) && !mwrp__carried_out(g, request) &&
                g->queued < mwrp__queue_size(g))
                g->queue[g->queued++] = request;
        }
    }
    mwrp__sort(g->queue + g->next, g->queued - g->next);
    g->collected = latest;
    if (g->next == g->queued) {
        g->taken = latest;
        mwrp__settle(g);
    }
}

MWRP__SLOW bool mwrp__next_delete(mwrp_gate *g, mwrp_delete *request) {
    mwrp__send_deferred(g); /* an engine that is idle but for its polling must not defer for ever */
    if (g->next == g->queued) mwrp__collect(g);
    if (g->next == g->queued) return false;
    *request = g->queue[g->next++];
    g->taken = g->next == g->queued ? g->collected : request->mwrp__number;
    return true;
}

/* ---- A member's own kill (kill.go) ---- */

/* A runaway member can be what has filled the ring, so a full ring does not refuse a kill. It is stored
 * before the intent that takes its sequence number, so a number never stands for a kill that is lost. */
static inline void mwrp__defer_kill(mwrp_gate *g, mwrp_unit unit, uint64_t action, uint64_t seq) {
    const mwrp__intent intent = {0, g->head, seq, {{0, 0}, {0, 0}}};
    const mwrp__deferred_fills further[2] = {{{0, 0}, 0}, {{0, 0}, 0}};
    const unsigned of = mwrp__shut_by(action);
    mwrp__store_16(&g->deferred_kills[unit][of], mwrp__max(action, mwrp__deferred_kill(g, unit, of)));
    g->end = g->head;
    if (unit < g->deferred_from) g->deferred_from = unit;
    mwrp__write_intent(g, &intent, further);
    mwrp__apply_intent(g);
}

/* Notes the kills that the seat's last engine sent, and the daemon has yet to read. One that it
 * stored and died before it had deferred was never answered, and is forgotten. */
static inline void mwrp__find_kills(mwrp_gate *g) {
    if (!mwrp__deferring(g)) memset(g->deferred_kills, 0, g->entries * sizeof *g->deferred_kills);
    uint64_t pos, head = mwrp__unread(g, g->index, &pos);
    for (mwrp__message slot; pos != head; pos++) {
        if (mwrp__read_slot(g, g->ring, pos, &slot) && (slot.d >> MWRP__SLOT_COUNT_SHIFT & 0xff) == MWRP__COUNT_KILL &&
            mwrp__exists(g, (mwrp_unit)slot.c) && mwrp__is_kill_action((uint32_t)slot.d))
            mwrp__note_kill(g, (mwrp_unit)slot.c, (uint32_t)slot.d, pos + 1);
    }
}

typedef struct mwrp__killed {
    mwrp_unit unit;
    unsigned of;
} mwrp__killed;

static inline bool mwrp__kill_is_read(mwrp_gate *g, const void *what) {
    const mwrp__killed *killed = (const mwrp__killed *)what;
    return mwrp__send_deferred(g) && mwrp__unread_kill(g, killed->unit, killed->of) == 0;
}

/* Returns how it went, and why if that is not MWRP_OK. */
MWRP__SLOW mwrp_status mwrp__kill(mwrp_gate *g, mwrp_unit unit, uint64_t action, int64_t time_ns, uint64_t seq, const char **cause) {
    *cause = "a member's kill must block, delete and block, or remove quotes";
    if (!mwrp__is_kill_action(action)) return MWRP_ERR_OTHER;
    *cause = "the kill was not taken: there is no such unit, or the daemon has replaced its regions";
    if (!mwrp__exists(g, unit) || mwrp__flag(g, unit) == 0) return MWRP_ERR_OTHER;
    mwrp__begin(g, time_ns);
    *cause = "the kill was not taken: its sequence number has been used, and it is too new to be a resend";
    if (mwrp__dropped(g, seq, time_ns)) return mwrp__too_new_for_a_resend(g, time_ns) ? MWRP_ERR_OTHER : MWRP_OK;
    mwrp__give_up(g, mwrp__program_of(mwrp__flag(g, unit)));
    const mwrp__killed killed = {unit, mwrp__shut_by(action)};
    /* A repeat is sent only for its sequence number, so an algorithm that repeats itself may not fill the ring. */
    if (mwrp__unread_kill(g, unit, killed.of) < action || mwrp__room(g) >= (g->mask + 1) / 4 * 3) {
        if (mwrp__make_room(g, 1)) mwrp__send_kill(g, unit, action, 0, time_ns, seq);
        else mwrp__defer_kill(g, unit, action, seq);
    }
    g->watched = &g->flags[unit];
    *cause = MWRP__PENDING;
    return mwrp__await(g, mwrp__kill_is_read, &killed) ? MWRP_OK : MWRP_ERR_PENDING;
}

/* ---- Notices and causes (notices.go) ---- */

#define MWRP__FIRST_SCAN 2 /* the place of unit 1's orders */

/* Copies a shared notice, and returns whether there was a whole one. */
static inline bool mwrp__load_notice(const mwrp__notice *shared, mwrp__notice *n) {
    n->number = MWRP__LOAD(&shared->number);
    n->unit = MWRP__LOAD(&shared->unit), n->kind = MWRP__LOAD(&shared->kind);
    n->count = MWRP__LOAD(&shared->count), n->action = MWRP__LOAD(&shared->action);
    n->trigger = MWRP__LOAD(&shared->trigger), n->time = MWRP__LOAD(&shared->time);
    n->value = MWRP__LOAD(&shared->value), n->limit = MWRP__LOAD(&shared->limit), n->period = MWRP__LOAD(&shared->period);
    return n->number != 0 && MWRP__LOAD(&shared->number) == n->number;
}

static inline mwrp_cause mwrp__cause_of(const mwrp__notice *n) {
    mwrp_cause cause = {n->trigger, n->time, n->value, n->limit, n->period, (mwrp_count)n->count, (mwrp_action)n->action};
    return cause;
}

static inline bool mwrp__opens(uint32_t kind) { return kind == MWRP__NOTICE_RELEASED || kind == MWRP__NOTICE_QUOTES_RELEASED; }

/* The kind of notice that leads to a flag's state of orders, or of quotes. */
static inline uint32_t mwrp__kind_of(uint64_t flag, unsigned of) {
    if (of == MWRP__OF_QUOTES) return (flag & MWRP__FLAG_NO_QUOTES) != 0 ? MWRP__NOTICE_QUOTES_REMOVED : MWRP__NOTICE_QUOTES_RELEASED;
    return (flag & MWRP__FLAG_STATE) == 0 ? MWRP__NOTICE_RELEASED : (uint32_t)(flag & MWRP__FLAG_STATE);
}

/* Goes on from where this engine's last process stopped. With no such place it begins in the present, with a notice for each unit that is shut. */
static inline void mwrp__find_notices(mwrp_gate *g) {
    uint64_t head = MWRP__LOAD(&g->annex->next_notice);
    g->next_notice = g->seat->next_notice;
    if (g->next_notice != 0 && g->next_notice <= head) return;
    g->next_notice = head, g->scan = MWRP__FIRST_SCAN;
    mwrp__store(&g->seat->next_notice, 0);
}

/* Goes on with a scan. It passes over a standing that is being written, or is newer than
 * the scan, because that one's notice is still to come from the ring. */
static inline bool mwrp__next_standing(mwrp_gate *g, mwrp__notice *n) {
    while (g->scan != 0 && g->scan / 2 <= mwrp__units(g)) {
        uint64_t place = g->scan++;
        /* An engine that has heard nothing yet takes every unit to be open. */
        if (mwrp__load_notice(&g->standings[place / 2][place % 2], n) && n->unit == place / 2 && n->number >= g->since &&
            n->number < g->next_notice && (g->since != 0 || !mwrp__opens(n->kind)))
            return true;
    }
    g->scan = 0;
    return false;
}

MWRP__SLOW bool mwrp__next_notice(mwrp_gate *g, mwrp_notice *notice) {
    mwrp__notice n;
    if (!mwrp__next_standing(g, &n)) {
        mwrp__store(&g->seat->next_notice, g->next_notice); /* the one before is dealt with */
        uint64_t head = MWRP__LOAD(&g->annex->next_notice);
        if (head == g->next_notice) return false;
        const mwrp__notice *shared = &g->notices[g->next_notice % (MWRP__NOTICES_PER_UNIT * g->entries)];
        if (mwrp__load_notice(shared, &n) && n.number == g->next_notice && mwrp__exists(g, n.unit)) {
            g->next_notice++;
        } else {
            g->since = g->next_notice, g->next_notice = head, g->scan = MWRP__FIRST_SCAN;
            memset(&n, 0, sizeof n);
            n.kind = MWRP__NOTICE_MISSED;
        }
    }
    notice->kind = (mwrp_notice_kind)n.kind, notice->unit = n.unit, notice->cause = mwrp__cause_of(&n);
    return true;
}

typedef struct mwrp__asked_why {
    mwrp_unit unit;
    mwrp_standing *standing;
} mwrp__asked_why;

/* One try of mwrp_why. The daemon raises a flag first and tells why a moment later, so this returns whether every cause is known. */
static inline bool mwrp__load_standing(mwrp_gate *g, const void *what) {
    const mwrp_unit unit = ((const mwrp__asked_why *)what)->unit;
    mwrp_standing *s = ((const mwrp__asked_why *)what)->standing;
    memset(s, 0, sizeof *s);
    s->state = MWRP_STATE_UNKNOWN;
    if (!mwrp__exists(g, unit)) return true;
    const uint64_t killed[2] = {mwrp__unread_kill(g, unit, MWRP__OF_ORDERS), mwrp__unread_kill(g, unit, MWRP__OF_QUOTES)};
    uint64_t flag = mwrp__flag(g, unit);
    if (flag == 0) return true;
    bool known = true;
    for (unsigned of = 0; of < 2; of++) {
        mwrp__notice n;
        mwrp_cause *cause = of == MWRP__OF_ORDERS ? &s->cause : &s->quotes_cause;
        const uint32_t kind = mwrp__kind_of(flag, of);
        if (!mwrp__opens(kind)) {
            if (mwrp__load_notice(&g->standings[unit][of], &n) && n.kind == kind) *cause = mwrp__cause_of(&n);
            else known = false;
        } else if (killed[of] != 0) {
            flag |= of == MWRP__OF_ORDERS ? killed[of] : MWRP__FLAG_NO_QUOTES; /* such an action is the state that it leads to */
            cause->count = MWRP_COUNT_MANUAL, cause->action = (mwrp_action)killed[of];
        }
    }
    s->state = (mwrp_state)(flag & MWRP__FLAG_STATE);
    s->quotes_removed = (flag & MWRP__FLAG_NO_QUOTES) != 0, s->unlisted = (flag & MWRP__FLAG_UNLISTED) != 0;
    return known;
}

/* ---- Everything else that an order, a modification or a quote can meet (admit.go and caps.go) ---- */

/* Whether a flag of e has changed since it was loaded. */
static inline bool mwrp__moved(const mwrp_gate *g, const mwrp__event *e) {
    return mwrp__flag(g, e->units[0]) != e->flags[0] || (e->units[1] != 0 && mwrp__flag(g, e->units[1]) != e->flags[1]);
}

/* Whether e is accepted even without the daemon's word. */
static inline bool mwrp__fails_open(const mwrp_gate *g, const mwrp__event *e) {
    bool shadow = (e->flags[0] & MWRP__FLAG_SHADOW) != 0 && (e->units[1] == 0 || (e->flags[1] & MWRP__FLAG_SHADOW) != 0);
    return shadow || mwrp__option(g, MWRP__FAIL_OPEN);
}

static inline void mwrp__reject(mwrp_gate *g, mwrp_unit unit, int reason) {
    mwrp__bump(&g->tallies[unit].rejected[reason]);
    mwrp__bump(&g->seat->rejected[reason]);
}

/* What unit's share in a rejection is tallied under. */
static inline int mwrp__reason(mwrp_gate *g, mwrp_unit unit, mwrp_verdict verdict) {
    uint64_t flag = mwrp__flag(g, unit);
    if (verdict == MWRP_UNAVAILABLE) return MWRP__REASON_UNAVAILABLE;
    if (flag & MWRP__FLAG_KILLED) return MWRP__REASON_KILL;
    if (flag & MWRP__FLAG_STATE) return MWRP__REASON_LIMIT;
    return mwrp__unread_kill(g, unit, MWRP__OF_ORDERS) != 0 ? MWRP__REASON_KILL : MWRP__REASON_OTHER;
}

/* Loads the flags of e's units, and refuses e if one is not open. */
static inline mwrp_verdict mwrp__check_flags(mwrp_gate *g, mwrp__event *e) {
    mwrp__load_flags(g, e);
    MWRP__EACH_SIDE(i, e) {
        if (e->flags[i] == 0) return MWRP_UNAVAILABLE;
        if (e->flags[i] & MWRP__FLAG_UNLISTED) return MWRP_UNLISTED;
        if (e->flags[i] & MWRP__FLAG_KILLED) return MWRP_KILL;
        if (e->flags[i] & MWRP__FLAG_STATE) return MWRP_LIMIT;
        if (mwrp__unread_kill(g, e->units[i], MWRP__OF_ORDERS) != 0) return MWRP_KILL;
    }
    MWRP__EACH_SIDE(i, e) {
        if (mwrp__delete_due(g, e->units[i], e->flags[i], MWRP_DELETE_ALL) || mwrp__delete_due(g, e->units[i], e->flags[i], MWRP_DELETE_DAY))
            return MWRP_DELETE_PENDING;
    }
    return MWRP_ACCEPTED;
}

/* Decides an order. If it accepts, the ring has room and e has its flags. */
static inline mwrp_verdict mwrp__decide(mwrp_gate *g, mwrp__event *e) {
    for (;;) {
        mwrp_verdict verdict = mwrp__check_flags(g, e);
        if (verdict != MWRP_ACCEPTED) return verdict;
        mwrp__fence_unless_alone(g); /* our last event must be published before this one is let in, or both could follow a breach */
        bool judged = mwrp__make_room(g, g->reserve + 1);
        unsigned counts = mwrp__blocking_counts((e->marks & MWRP__MARK_EARLY) != 0);
        MWRP__EACH_SIDE(i, e) judged = judged && mwrp__judged(g, e->units[i], e->flags[i], counts, true);
        /* A ceiling is raised only after the flags that go with it, so look again. */
        if (!mwrp__moved(g, e)) return judged ? MWRP_ACCEPTED : MWRP_UNAVAILABLE;
    }
}

/* The caps that hold at a stamp, for a unit with this flag. The daemon writes a copy again only after it has moved on
 * to the other, and no load here can pass the one before, so a version that is the same afterwards shows a whole copy. */
static inline mwrp__size mwrp__caps_of(const mwrp_gate *g, mwrp_unit unit, uint64_t flag, int64_t time_ns) {
    const mwrp__size none = {MWRP_NOT_STATED, MWRP_NOT_STATED};
    if ((flag & MWRP__FLAG_CAPPED) == 0) return none;
    for (const mwrp__caps *shared = &g->caps[unit];;) {
        uint64_t version = MWRP__LOAD(&shared->version);
        if (version == 0) return none;
        const mwrp__cap_step *step = shared->copies[version % 2], *last = step + MWRP__CAP_STEPS - 1;
        while (step < last && time_ns >= MWRP__LOAD(&step->until)) step++;
        mwrp__size caps = {MWRP__LOAD(&step->quantity), MWRP__LOAD(&step->value)};
        if (MWRP__LOAD(&shared->version) == version) return caps;
    }
}

/* Whether this size is within the caps of each side of e, whose flags are loaded. The zero size always is. */
static inline bool mwrp__within_caps(const mwrp_gate *g, const mwrp__event *e, mwrp__size size) {
    if (size.quantity == 0 && size.value == 0) return true;
    MWRP__EACH_SIDE(i, e) {
        mwrp__size caps = mwrp__caps_of(g, e->units[i], e->flags[i], e->time);
        if (size.quantity > caps.quantity || size.value > caps.value) return false;
    }
    return true;
}

/* The verdict on an order that is above a cap. A unit that is shut is told that first. */
static inline mwrp_verdict mwrp__refuse_for_cap(mwrp_gate *g, mwrp__event *e) {
    mwrp_verdict verdict = mwrp__check_flags(g, e);
    if (verdict == MWRP_LIMIT || verdict == MWRP_KILL || verdict == MWRP_UNLISTED) return verdict;
    MWRP__EACH_SIDE(i, e) mwrp__bump(&g->seat->capped);
    return MWRP_CAP;
}

/* Answers a cross that the usual case did not, or an order if contra is 0. */
MWRP__SLOW mwrp_verdict mwrp__admit_order(mwrp_gate *g, mwrp_unit unit, mwrp_unit contra, unsigned book, uint64_t marks, uint64_t quantity,
                                          uint64_t value, int64_t time_ns, uint64_t seq) {
    if (contra == 0 && mwrp__order_cleared(g, unit, book, marks, quantity, value, time_ns, seq)) return MWRP_ACCEPTED;
    const mwrp__size size = {quantity, value};
    mwrp__event e = {time_ns, seq, {unit, contra}, {0, 0}, book, 1, marks, 0};
    if (book > MWRP_STOCK || !mwrp__all_exist(g, &e)) return MWRP_INVALID;
    mwrp__load_flags(g, &e);
    bool within_caps = mwrp__within_caps(g, &e, size);
    if (within_caps && mwrp__spend_leases(g, &e)) return MWRP_ACCEPTED;
    mwrp__begin(g, time_ns);
    if (mwrp__dropped(g, seq, time_ns)) return MWRP_DUPLICATE;
    if (mwrp__early(g, time_ns)) e.marks |= MWRP__MARK_EARLY;
    mwrp_verdict verdict = within_caps ? mwrp__decide(g, &e) : mwrp__refuse_for_cap(g, &e);
    if (verdict == MWRP_ACCEPTED) {
        mwrp__send(g, &e);
    } else if (verdict == MWRP_UNAVAILABLE && mwrp__fails_open(g, &e)) {
        mwrp__bump(&g->seat->failed_open);
        mwrp__deliver(g, &e);
        return MWRP_ACCEPTED;
    } else {
        MWRP__EACH_SIDE(i, &e) mwrp__reject(g, e.units[i], mwrp__reason(g, e.units[i], verdict));
    }
    return verdict;
}

/* The same for one that states no size. It has fewer arguments, for its inlined caller's sake. */
MWRP__SLOW mwrp_verdict mwrp__admit(mwrp_gate *g, mwrp_unit unit, mwrp_unit contra, unsigned book, int64_t time_ns, uint64_t seq) {
    return mwrp__admit_order(g, unit, contra, book, 0, 0, 0, time_ns, seq);
}

/* mwrp__decide for what is not counted, with no wait. e has its flag. Where an order would wait for
 * the daemon to judge a possible breach, the answer is MWRP_UNAVAILABLE, so that nothing slips in after one. */
static inline mwrp_verdict mwrp__open_now(mwrp_gate *g, mwrp__event *e) {
    /* A lease that can be spent shows that the program fits. */
    if (mwrp__covers(g, e, 0) && !mwrp__deferring(g) && mwrp__calls(g) == g->reviewed) return MWRP_ACCEPTED;
    mwrp__begin(g, e->time);
    for (;;) {
        mwrp_verdict verdict = mwrp__check_flags(g, e);
        if (verdict != MWRP_ACCEPTED) return verdict;
        mwrp__fence_unless_alone(g);
        bool judged = mwrp__send_deferred(g) && mwrp__judged_already(g, e->flags[0], mwrp__blocking_counts(mwrp__early(g, e->time)));
        if (!mwrp__moved(g, e)) return judged || mwrp__fails_open(g, e) ? MWRP_ACCEPTED : MWRP_UNAVAILABLE;
    }
}

/* Answers a modification. A figure that it does not state meets no cap, and a reduction states none. */
MWRP__SLOW mwrp_verdict mwrp__modify(mwrp_gate *g, mwrp_unit unit, bool reduction, uint64_t quantity, uint64_t value, int64_t time_ns) {
    if (!mwrp__exists(g, unit)) return MWRP_INVALID;
    const mwrp__size to = {quantity == MWRP_NOT_STATED ? 0 : quantity, value == MWRP_NOT_STATED ? 0 : value};
    mwrp__event e = {time_ns, 0, {unit, 0}, {0, 0}, MWRP__COUNT_ORDERS, 1, 0, 0};
    mwrp__load_flags(g, &e);
    uint64_t policy = MWRP__LOAD(&g->annex->modify);
    bool allowed = policy == MWRP__MODIFY_ANY || (policy == MWRP__MODIFY_REDUCE && reduction);
    /* A flag of 0, as in a table that is retired, does not say whether the unit has caps. */
    mwrp_verdict verdict = allowed && (e.flags[0] != 0 || reduction) ? MWRP_ACCEPTED : mwrp__open_now(g, &e);
    if ((verdict == MWRP_ACCEPTED || verdict == MWRP_UNAVAILABLE) && !mwrp__within_caps(g, &e, to)) verdict = MWRP_CAP;
    if (verdict != MWRP_ACCEPTED) mwrp__bump(&g->seat->unmodified);
    return verdict;
}

static inline mwrp_verdict mwrp__decide_quote(mwrp_gate *g, mwrp_unit unit, uint64_t flag) {
    if (flag & MWRP__FLAG_UNLISTED) return MWRP_UNLISTED;
    if (flag & MWRP__FLAG_QUOTES_KILLED) return MWRP_KILL;
    if (flag & MWRP__FLAG_NO_QUOTES) return MWRP_LIMIT;
    if (mwrp__unread_kill(g, unit, MWRP__OF_QUOTES) != 0) return MWRP_KILL;
    if (mwrp__delete_due(g, unit, flag, MWRP_DELETE_QUOTES)) return MWRP_DELETE_PENDING;
    bool judged = flag != 0 && mwrp__await(g, mwrp__no_deferred_curtailments, &flag) && mwrp__judged(g, unit, flag, MWRP__QUOTE_COUNTS, true);
    if (judged) mwrp__lease_quotes(g, flag);
    return judged ? MWRP_ACCEPTED : MWRP_UNAVAILABLE;
}

MWRP__SLOW mwrp_verdict mwrp__admit_quote(mwrp_gate *g, mwrp_unit unit) {
    if (!mwrp__exists(g, unit)) return MWRP_INVALID;
    mwrp__begin(g, 0);
    mwrp__event e = {0, 0, {unit, 0}, {0, 0}, 0, 0, 0, 0};
    mwrp_verdict verdict;
    do {
        mwrp__load_flags(g, &e);
        verdict = mwrp__decide_quote(g, unit, e.flags[0]);
    } while ((verdict == MWRP_ACCEPTED || verdict == MWRP_UNAVAILABLE) && mwrp__moved(g, &e));
    if (verdict == MWRP_UNAVAILABLE && mwrp__fails_open(g, &e)) return MWRP_ACCEPTED;
    if (verdict != MWRP_ACCEPTED) mwrp__reject(g, unit, MWRP__REASON_QUOTE);
    return verdict;
}

/* layout.Price.Allows. Nothing is rounded, and nothing can overflow. */
MWRP__HOT bool mwrp__price_allowed(const mwrp__price *rule, bool buy, int64_t price, int64_t opposite) {
    int64_t high = buy ? price : opposite, low = buy ? opposite : price;
    uint64_t through = (uint64_t)high - (uint64_t)low;
    if (opposite == MWRP_NO_PRICE || high <= low || through <= MWRP__LOAD(&rule->amount)) return true;
    return (__uint128_t)through * 10000 <= (__uint128_t)(opposite < 0 ? -opposite : opposite) * MWRP__LOAD(&rule->basis_points);
}

MWRP__SLOW mwrp_verdict mwrp__refuse_price(mwrp_gate *g, mwrp_unit unit) {
    if (!mwrp__exists(g, unit)) return MWRP_INVALID;
    if (mwrp__flag(g, unit) & MWRP__FLAG_SHADOW) return MWRP_ACCEPTED;
    mwrp__reject(g, unit, MWRP__REASON_PRICE);
    return MWRP_PRICE;
}

/* ---- Names (lookup.go). Only ASCII is folded and trimmed here; the daemon knows the rest of Unicode. ---- */

#define MWRP__BAD_NAME "a name must be 1 to 127 bytes of UTF-8, with no control character"
#define MWRP__NO_ANSWER "the daemon did not answer"

static inline unsigned mwrp__fold(unsigned c) { return c - 'A' < 26 ? c + ('a' - 'A') : c; }
static inline bool mwrp__is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

/* The entry of by_name that holds the unit of this name, or else the empty one where it belongs.
 * Names are compared as they are now, since a unit loses its name if that is given to a group. */
static inline mwrp_unit *mwrp__probe(const mwrp_gate *g, const uint8_t *name, size_t length) {
    uint64_t hash = UINT64_C(14695981039346656037); /* FNV-1a */
    for (size_t i = 0; i < length; i++) hash = (hash ^ mwrp__fold(name[i])) * UINT64_C(1099511628211);
    for (uint64_t size = 2 * g->entries, at = hash % size;; at = (at + 1) % size) {
        mwrp_unit unit = g->by_name[at];
        if (unit == 0) return &g->by_name[at];
        if (mwrp__name_length(&g->names[unit]) != length) continue;
        size_t same = 0;
        while (same < length && mwrp__fold(g->names[unit][1 + same]) == mwrp__fold(name[same])) same++;
        if (same == length) return &g->by_name[at];
    }
}

/* Returns a unit that is in the table, or 0. */
static inline mwrp_unit mwrp__find(mwrp_gate *g, const uint8_t *name, size_t length) {
    while (g->indexed < mwrp__units(g)) {
        const mwrp__name *known = &g->names[++g->indexed];
        *mwrp__probe(g, *known + 1, mwrp__name_length(known)) = g->indexed;
    }
    return *mwrp__probe(g, name, length);
}

/* Puts a name to the daemon, and returns the number of that question. */
static inline uint64_t mwrp__ask_for(mwrp_gate *g, const char *name, size_t length) {
    /* The daemon may yet read a question that timed out, so withdraw it before the name changes. */
    uint64_t question = (mwrp__max(g->seat->question, MWRP__LOAD(&g->status->question)) & (UINT64_MAX >> 2)) + 2;
    mwrp__store(&g->seat->question, 0);
    mwrp__fence();
    mwrp__set_name(&g->seat->asked, name, length);
    mwrp__store(&g->seat->question, question);
    return question;
}

/* A place for an answer that is not in use, or else the one that has been for longest. */
static inline mwrp__kept_answer *mwrp__oldest_answer(mwrp_gate *g) {
    mwrp__kept_answer *oldest = g->answers;
    for (int i = 0; i < MWRP__KEPT_ANSWERS; i++)
        if (g->answers[i].since < oldest->since) oldest = &g->answers[i];
    return oldest;
}

/* Frees the seat for another question, if mwrp_try_lookup's last has been answered. Several sessions may be waiting for their units,
 * so an answer that mwrp__find cannot give is kept until it is asked for, or its place is needed and it has had MWRP__ANSWER_LIFE. */
static inline void mwrp__keep_answer(mwrp_gate *g) {
    if (g->question == 0 || MWRP__LOAD(&g->status->question) != g->question) return;
    g->question = 0;
    int64_t answer = MWRP__LOAD(&g->status->answer);
    const mwrp__seat_header *seat = g->seat;
    if (mwrp__find(g, seat->asked + 1, mwrp__name_length(&seat->asked)) != 0) return;
    mwrp__kept_answer *kept = mwrp__oldest_answer(g);
    memcpy(kept->name, seat->asked, sizeof kept->name);
    kept->answer = answer, kept->since = mwrp__now();
}

/* Returns the unit of an answer, or else 0 and why. */
static inline mwrp_unit mwrp__unit_of(const mwrp_gate *g, int64_t answer, const char **cause) {
    *cause = MWRP__BAD_NAME;
    if (answer == MWRP__ANSWER_GROUP) *cause = "it is a group, where a unit is required";
    if (answer == MWRP__ANSWER_FULL) *cause = "the daemon has no room for another unit: raise units under [capacity] in exchange.toml";
    if (answer == MWRP__ANSWER_UNRECORDED) *cause = "the daemon cannot record a new unit until its disk takes the earlier records: try again later";
    return answer > 0 && (uint64_t)answer < g->entries ? (mwrp_unit)answer : 0;
}

/* Returns a unit, or else 0 and why. That is null for a name that is pending. */
MWRP__SLOW mwrp_unit mwrp__resolve(mwrp_gate *g, const char *name, bool wait, const char **cause) {
    while (mwrp__is_space(*name)) name++;
    size_t length = strlen(name);
    while (length > 0 && mwrp__is_space(name[length - 1])) length--;
    mwrp__keep_answer(g); /* first, since a unit is in the table before its answer is */
    *cause = MWRP__BAD_NAME;
    if (length == 0 || length >= sizeof(mwrp__name)) return 0;
    mwrp_unit unit = mwrp__find(g, (const uint8_t *)name, length);
    if (unit != 0) return unit;
    *cause = MWRP__NO_ANSWER;
    if (wait) {
        g->question = 0;
        return mwrp__ask(g, &g->status->question, mwrp__ask_for(g, name, length)) ? mwrp__unit_of(g, MWRP__LOAD(&g->status->answer), cause) : 0;
    }
    for (mwrp__kept_answer *kept = g->answers; kept < g->answers + MWRP__KEPT_ANSWERS; kept++) {
        if (kept->name[0] != length || memcmp(kept->name + 1, name, length) != 0) continue;
        kept->name[0] = 0, kept->since = 0;
        return mwrp__unit_of(g, kept->answer, cause);
    }
    if (MWRP__LOAD(&g->table->retired) != 0) return 0;
    const bool idle = g->question == 0 || g->question != g->seat->question; /* the daemon empties a seat that is damaged */
    const int64_t since = mwrp__oldest_answer(g)->since;
    if (idle && (since == 0 || mwrp__now() - since > MWRP__ANSWER_LIFE)) g->question = mwrp__ask_for(g, name, length);
    *cause = NULL;
    return 0;
}

static inline mwrp_unit mwrp__lookup(mwrp_gate *g, const char *name, bool wait, mwrp_error *error) {
    char quoted[MWRP__QUOTED_SIZE];
    const char *cause;
    if (name == NULL) name = "";
    mwrp_unit unit = mwrp__resolve(g, name, wait, &cause);
    if (unit != 0) mwrp__succeed(error);
    else if (cause == NULL) mwrp__fail(error, MWRP_ERR_PENDING, MWRP__PENDING);
    else mwrp__fail(error, MWRP_ERR_OTHER, "unit %s: %s", mwrp__quoted(name, quoted), cause);
    return unit;
}

/* ---- Opening (regions' host.go, attach.go) ---- */

typedef enum mwrp__lock_result { MWRP__LOCKED, MWRP__HELD, MWRP__FAILED } mwrp__lock_result;

/* Tries to make seat k this gate's. The timeout is for the daemon's look at a seat, and a killed engine's exit. */
MWRP__SLOW mwrp__lock_result mwrp__lock(mwrp_gate *g, int k, int64_t timeout, uint64_t *holder, mwrp_error *error) {
    char path[MWRP__PATH_SIZE];
    if (!mwrp__open_seat(g, k, true, error)) return MWRP__FAILED;
    mwrp__seat *seat = &g->seats[k];
    mwrp__region_header *header = (mwrp__region_header *)mwrp__at(&seat->region, 0);
    for (int64_t deadline = mwrp__now() + timeout; flock(seat->region.fd, LOCK_EX | LOCK_NB) != 0; mwrp__sleep(MWRP__MILLISECOND)) {
        if (errno != EWOULDBLOCK) {
            const char *cause = strerror(errno);
            mwrp__fail(error, MWRP_ERR_OTHER, "locking %s: %s", mwrp__path(g, k, path), cause);
            return MWRP__FAILED;
        }
        if (mwrp__now() >= deadline) {
            *holder = MWRP__LOAD(&header->holder);
            mwrp__close_seat(seat);
            return MWRP__HELD;
        }
    }
    mwrp__store(&header->holder, (uint64_t)getpid());
    if (!mwrp__take_memory(g, k, &seat->region, error)) return MWRP__FAILED;
    g->index = (uint32_t)k, g->status = &g->table->seats[k], g->seat = seat->header, g->ring = seat->ring;
    g->tallies = (mwrp__tally *)mwrp__at(&seat->region, g->shape.tallies_at);
    return MWRP__LOCKED;
}

/* Whether the seat that is locked can pass to another name. An engine may have come and gone since it was chosen. */
static inline bool mwrp__can_take_over(const mwrp_gate *g) {
    if (mwrp__name_length(&g->status->name) == 0) return true;
    return (MWRP__LOAD(&g->table->active) >> g->index & 1) == 0 && g->seat->deferring != 1 && g->seat->intent.set != 1;
}

/* Locks the seat that has this name, or else one that never had a name, or else one whose engine has gone and left no fills in it. */
static inline bool mwrp__claim(mwrp_gate *g, const char *name, mwrp_error *error) {
    uint64_t holder = 0;
    uint32_t unused = 0, left = 0;
    for (int k = 0; k < MWRP__SEATS; k++) {
        const mwrp__name *posted = &g->table->seats[k].name;
        if (mwrp__name_is(posted, name)) {
            mwrp__lock_result result = mwrp__lock(g, k, 250 * MWRP__MILLISECOND, &holder, error);
            if (result != MWRP__HELD) return result == MWRP__LOCKED;
            return mwrp__fail(error, MWRP_ERR_OTHER, "engine %s is already running, as process %llu: give each engine a name of its own",
                              name, (unsigned long long)holder);
        }
        if (mwrp__name_length(posted) == 0) unused |= UINT32_C(1) << k;
        else if ((MWRP__LOAD(&g->table->active) >> k & 1) == 0) left |= UINT32_C(1) << k;
    }
    MWRP__EACH_SEAT(k, left << MWRP__SEATS | unused) {
        mwrp__lock_result result = mwrp__lock(g, (int)(k % MWRP__SEATS), 5 * MWRP__MILLISECOND, &holder, error);
        if (result == MWRP__LOCKED && !mwrp__can_take_over(g)) mwrp__close_seat(&g->seats[g->index]);
        else if (result != MWRP__HELD) return result == MWRP__LOCKED;
    }
    return mwrp__fail(error, MWRP_ERR_OTHER, "all %d seats in %s are taken", MWRP__SEATS, g->run_dir);
}

/* Continues after the last published slot. An engine that died in the middle of a
 * send never gave its verdict, so that slot is taken back. */
static inline void mwrp__find_head(mwrp_gate *g) {
    do {
        mwrp__message slot;
        uint64_t cursor = mwrp__cursor(g), staged = g->seat->head - cursor;
        g->head = staged != 0 && staged <= g->mask + 1 ? cursor + staged - 1 : cursor;
        while (g->head - cursor <= g->mask && mwrp__read_slot(g, g->ring, g->head, &slot)) g->head++;
    } while ((int64_t)(mwrp__cursor(g) - g->head) > 0);
    mwrp__store(&g->seat->head, g->end = g->head);
}

/* Tells the daemon who has the seat. An engine that comes back to a seat that is
 * still attached does not wait, so it can restart while the daemon is down. */
static inline bool mwrp__sign_in(mwrp_gate *g, const char *name, mwrp_error *error) {
    bool known = mwrp__name_is(&g->status->name, name);
    bool back = known && (MWRP__LOAD(&g->table->active) >> g->index & 1) != 0 && MWRP__LOAD(&g->status->session) != 0;
    if (!known) g->seat->acked = 0;
    if (!known || (g->seat->session & MWRP__SESSION_LEASES) == 0) { /* a first-release client leaves these as an earlier engine had them */
        g->seat->next_notice = 0;
        memset(g->carried_out, 0, g->entries * sizeof *g->carried_out);
        memset(g->deferred_kills, 0, g->entries * sizeof *g->deferred_kills);
    }
    mwrp__set_name(&g->seat->name, name, strlen(name));
    uint64_t session = MWRP__SESSION_LEASES | (mwrp__max(g->seat->session & UINT64_MAX >> 2, MWRP__LOAD(&g->status->session) & UINT64_MAX >> 2) + 1);
    mwrp__store(&g->seat->session, session);
    if (back) return true;
    bool answered = mwrp__ask(g, &g->status->session, session);
    if (answered && MWRP__LOAD(&g->status->refused) == 0) return true;
    if (!answered && !mwrp__served(g)) return mwrp__no_daemon(g, error);
    return mwrp__fail(error, MWRP_ERR_OTHER, "engine %s in %s: %s", name, g->run_dir, answered ? "another engine has this name" : MWRP__NO_ANSWER);
}

/* Zeroed memory whose page faults have been taken. */
static inline void *mwrp__allocate(size_t size) {
    char *mem = (char *)calloc(1, size);
    for (size_t i = 0; mem != NULL && i < size; i += 4096) __atomic_store_n(&mem[i], 0, __ATOMIC_RELAXED);
    return mem;
}

/* Returns a stamp that no counted event of this engine was after. A join has no
 * time, and a deferred amount only that of the oldest, so then it returns the end of time. */
static inline int64_t mwrp__last_time(const mwrp_gate *g) {
    mwrp__message last;
    int64_t latest = MWRP__LOAD(&g->status->latest);
    if (mwrp__deferring(g)) return INT64_MAX;
    if (!mwrp__read_slot(g, g->ring, g->head - 1, &last)) return latest;
    if ((last.d >> MWRP__SLOT_MARKS_SHIFT & MWRP__MARK_LATE) != 0 || (last.d >> MWRP__SLOT_COUNT_SHIFT & 0xff) == MWRP__COUNT_JOIN) return INT64_MAX;
    int64_t time_ns = (int64_t)g->ring[(g->head - 1) & g->mask].a;
    return time_ns > latest ? time_ns : latest;
}

static inline bool mwrp__attach(mwrp_gate *g, const char *name, bool new_sequence, mwrp_error *error) {
    g->views = (mwrp__view *)mwrp__allocate(g->entries * sizeof *g->views);
    g->queue = (mwrp_delete *)mwrp__allocate(mwrp__queue_size(g) * sizeof *g->queue);
    g->kills = (mwrp__sent_kill(*)[2])mwrp__allocate(g->entries * sizeof *g->kills);
    g->by_name = (mwrp_unit *)mwrp__allocate(2 * g->entries * sizeof *g->by_name);
    g->terms = (uint64_t *)mwrp__allocate(g->entries * sizeof *g->terms);
    g->quoting = (bool *)mwrp__allocate(g->entries * sizeof *g->quoting);
    if (g->views == NULL || g->terms == NULL || g->quoting == NULL || g->queue == NULL || g->kills == NULL || g->by_name == NULL)
        return mwrp__fail(error, MWRP_ERR_OTHER, "out of memory");
    mwrp__accept_barriers();
    for (unsigned count = 0; count < MWRP__LEASED_COUNTS; count++) g->credits[count] = mwrp__credits(g, g->index, count);
    for (unsigned j = 0; j < MWRP__FURTHER; j++) g->further_credits[j] = mwrp__further_credits(g, g->index, j);
    g->values = mwrp__values(g, g->index);
    g->carried_out = (mwrp__deletes *)mwrp__at(&g->leases_region, mwrp__carried_out_at(g, g->index));
    g->deferred_kills = (uint16_t(*)[2])mwrp__at(&g->leases_region, mwrp__deferred_kills_at(g, g->index));
    for (uint32_t p = 0; p < g->entries; p++) mwrp__give_up(g, p); /* the last engine may have died with a lease that it had yet to confirm */
    mwrp__find_head(g);
    mwrp__apply_intent(g);
    if (!mwrp__sign_in(g, name, error)) return false;
    mwrp__barrier(); /* an engine that was alone until now did not fence its sends */
    g->arrival = MWRP__LOAD(&g->status->arrival);
    g->acked = MWRP__LOAD(&g->status->acked);
    /* The seat's own word is the fresher of the two, unless it is garbage. */
    if (g->seat->acked <= MWRP__LOAD(&g->table->deletes)) g->acked = mwrp__max(g->acked, g->seat->acked);
    g->taken = g->collected = g->acked;
    mwrp__collect(g);
    mwrp__find_kills(g);
    mwrp__find_notices(g);
    if (!new_sequence) g->resume = mwrp_last_seq(g), g->resume_time = mwrp__last_time(g);
    MWRP__EACH_SEAT(k, mwrp__attached(g)) if (k != g->index) mwrp__map_peer(g, (int)k);
    return true;
}

static inline bool mwrp__arguments_are_sound(const char *run_dir, const char *name, mwrp_error *error) {
    char quoted[MWRP__QUOTED_SIZE];
    size_t length = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789.-_");
    if (name[length] != '\0' || length > 63)
        return mwrp__fail(error, MWRP_ERR_OTHER, "engine name %s: expected up to 63 letters, digits, dots, dashes and underscores",
                          mwrp__quoted(name, quoted));
    if (strlen(run_dir) >= sizeof(((mwrp_gate *)NULL)->run_dir))
        return mwrp__fail(error, MWRP_ERR_OTHER, "run directory %s...: the path is too long", mwrp__quoted(run_dir, quoted));
    return true;
}

/* ---- Two threads in one gate ---- */

#ifndef MWRP_DEBUG
#if defined(NDEBUG) || defined(__OPTIMIZE__)
#define MWRP_DEBUG 0
#else
#define MWRP_DEBUG 1
#endif
#endif

/* The accesses are relaxed, so that they do not hide from ThreadSanitizer the calls that only happen not to overlap. */
static inline mwrp_gate *mwrp__enter(mwrp_gate *g) {
    if (__atomic_exchange_n(&g->in_use, true, __ATOMIC_RELAXED)) {
        fputs("mwrp: two threads are using one gate at once, which loses counts: give each its own gate, or hold a lock\n", stderr);
        abort();
    }
    return g;
}

static inline void mwrp__leave(mwrp_gate *const *g) { __atomic_store_n(&(*g)->in_use, false, __ATOMIC_RELAXED); }

/* Begins each public call that can change the gate, and holds until that returns. mwrp_close
 * has none, because a child of fork must call it whatever another thread was doing. */
#if MWRP_DEBUG
#define MWRP__USE(g) mwrp_gate *const mwrp__used __attribute__((cleanup(mwrp__leave), unused)) = mwrp__enter(g)
#else
#define MWRP__USE(g) (void)0
#endif

/* ---- The usual case (fast.go), and the public calls ---- */

/* The bits of a flag that send an event on to mwrp__spend_leases. */
#define MWRP__BARS_ORDERS ((uint64_t)MWRP__FLAG_STATE | MWRP__FLAG_PLANNED)
#define MWRP__BARS_FILLS (MWRP__BARS_ORDERS | MWRP__FLAG_FURTHER)

/* Loads a flag, and returns its program. The bits that bar the usual case are turned into high
 * ones, so that the caller's check of the bounds also stops a unit that has one of them. */
MWRP__HOT uint64_t mwrp__program_if_usual(const uint64_t *flag, uint64_t bars) {
    uint64_t kept = MWRP__LOAD(flag) & ((uint64_t)MWRP__FLAG_PROGRAM_MASK << MWRP__FLAG_PROGRAM_SHIFT | bars);
    return kept >> MWRP__FLAG_PROGRAM_SHIFT | kept << (64 - MWRP__FLAG_PROGRAM_SHIFT);
}

/* Sends an event of one side or two, if leases cover it. Two sides may share a lease, so each one's must cover both.
 * value is null but for a fill that has one. Each caller gives constants for it, sides, bars and marks, so they cost nothing. */
MWRP__HOT bool mwrp__send_leased(mwrp_gate *g, unsigned sides, uint64_t bars, uint64_t marks, mwrp_unit unit, mwrp_unit contra, uint64_t count,
                                 uint64_t amount, const uint64_t *value, int64_t time_ns, uint64_t seq) {
    const uint64_t head = g->head, entries = g->entries;
    if (!MWRP__LIKELY((int64_t)(g->end - head) > 0 && unit < entries && contra < entries)) return false;
    uint64_t p = mwrp__program_if_usual(&g->flags[unit], bars), q = sides == 2 ? mwrp__program_if_usual(&g->flags[contra], bars) : p;
    uint16_t *credits = g->credits[count];
    if (!MWRP__LIKELY(p < entries && q < entries && amount - 1 < credits[p] / sides && amount - 1 < credits[q] / sides)) return false;
    const uint64_t word = g->stamp | marks << MWRP__SLOT_MARKS_SHIFT | count << MWRP__SLOT_COUNT_SHIFT | amount;
    mwrp__message *slot = &g->ring[head & g->mask];
    if (value != NULL) mwrp__stage_value(g, head, *value);
    mwrp__stage(g, slot, head, time_ns, seq, (uint64_t)contra << 32 | unit, word);
    if (!MWRP__LIKELY(mwrp__calls(g) == g->reviewed)) return false;
    mwrp__set_credit(&credits[p], credits[p] - amount);
    if (sides == 2) mwrp__set_credit(&credits[q], credits[q] - amount);
    mwrp__publish(g, slot, head, word);
    return true;
}

MWRP__HOT mwrp_verdict mwrp__order(mwrp_gate *g, unsigned sides, mwrp_unit unit, mwrp_unit contra, unsigned book, int64_t time_ns, uint64_t seq) {
    if (MWRP__LIKELY(book <= MWRP_STOCK && mwrp__send_leased(g, sides, MWRP__BARS_ORDERS, 0, unit, contra, book, 1, NULL, time_ns, seq))) return MWRP_ACCEPTED;
    return mwrp__admit(g, unit, contra, book, time_ns, seq);
}

MWRP__HOT_API mwrp_verdict mwrp_order(mwrp_gate *g, mwrp_unit unit, mwrp_book book, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__order(g, 1, unit, 0, book, time_ns, seq);
}

MWRP__HOT_API mwrp_verdict mwrp_cross(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return contra == 0 ? MWRP_INVALID : mwrp__order(g, 2, agency, contra, book, time_ns, seq);
}

MWRP__HOT mwrp_verdict mwrp__order_sized(mwrp_gate *g, unsigned sides, mwrp_unit unit, mwrp_unit contra, unsigned book, uint64_t quantity,
                                         uint64_t value, int64_t time_ns, uint64_t seq) {
    const uint64_t bars = MWRP__BARS_ORDERS | MWRP__FLAG_CAPPED;
    if (MWRP__LIKELY(book <= MWRP_STOCK && mwrp__send_leased(g, sides, bars, MWRP__MARK_STATED, unit, contra, book, 1, NULL, time_ns, seq))) return MWRP_ACCEPTED;
    return mwrp__admit_order(g, unit, contra, book, MWRP__MARK_STATED, quantity, value, time_ns, seq);
}

MWRP__HOT_API mwrp_verdict mwrp_order_sized(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint64_t quantity, uint64_t value, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__order_sized(g, 1, unit, 0, book, quantity, value, time_ns, seq);
}

MWRP__HOT_API mwrp_verdict mwrp_cross_sized(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint64_t quantity, uint64_t value,
                                            int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return contra == 0 ? MWRP_INVALID : mwrp__order_sized(g, 2, agency, contra, book, quantity, value, time_ns, seq);
}

MWRP__HOT bool mwrp__fill(mwrp_gate *g, unsigned sides, mwrp_unit unit, mwrp_unit contra, unsigned book, uint32_t contracts, int64_t time_ns, uint64_t seq) {
    if (!MWRP__LIKELY(book <= MWRP_COMPLEX &&
                      mwrp__send_leased(g, sides, MWRP__BARS_FILLS, 0, unit, contra, MWRP__COUNT_CONTRACTS + book, contracts, NULL, time_ns, seq)))
        mwrp__report_fill(g, unit, contra, book, contracts, time_ns, seq);
    return mwrp__delete_waiting(g);
}

MWRP__HOT_API bool mwrp_fill(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill(g, 1, unit, 0, book, contracts, time_ns, seq);
}

MWRP__HOT_API bool mwrp_cross_fill(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint32_t contracts, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill(g, 2, agency, contra, book, contracts, time_ns, seq);
}

MWRP__HOT bool mwrp__fill_valued(mwrp_gate *g, unsigned sides, mwrp_unit unit, mwrp_unit contra, unsigned book, uint32_t contracts, uint64_t value,
                                 int64_t time_ns, uint64_t seq) {
    if (!MWRP__LIKELY(book <= MWRP_COMPLEX && value <= MWRP_MAX_VALUE &&
                      mwrp__send_leased(g, sides, MWRP__BARS_FILLS, MWRP__MARK_STATED, unit, contra, MWRP__COUNT_CONTRACTS + book, contracts, &value, time_ns, seq)))
        mwrp__count_fill(g, unit, contra, book, contracts, MWRP__MARK_STATED, value, time_ns, seq);
    return mwrp__delete_waiting(g);
}

MWRP__HOT_API bool mwrp_fill_valued(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, uint64_t value, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill_valued(g, 1, unit, 0, book, contracts, value, time_ns, seq);
}

MWRP__HOT_API bool mwrp_cross_fill_valued(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint32_t contracts, uint64_t value,
                                          int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill_valued(g, 2, agency, contra, book, contracts, value, time_ns, seq);
}

MWRP__API mwrp_verdict mwrp_modify(mwrp_gate *g, mwrp_unit unit, uint64_t quantity, uint64_t value, int64_t time_ns) {
    MWRP__USE(g);
    return mwrp__modify(g, unit, false, quantity, value, time_ns);
}

MWRP__API mwrp_verdict mwrp_reduce(mwrp_gate *g, mwrp_unit unit, int64_t time_ns) {
    MWRP__USE(g);
    return mwrp__modify(g, unit, true, 0, 0, time_ns);
}

MWRP__HOT bool mwrp__quote_leased(const mwrp_gate *g, mwrp_unit unit) {
    uint64_t flag = MWRP__LIKELY(unit < g->entries) ? MWRP__LOAD(&g->flags[unit]) : 0;
    uint32_t p = mwrp__program_of(flag);
    return MWRP__LIKELY(p < g->entries && g->quoting[p] && (flag & MWRP__FLAG_NO_QUOTES) == 0 && mwrp__calls(g) == g->reviewed);
}

MWRP__HOT_API mwrp_verdict mwrp_quote(mwrp_gate *g, mwrp_unit unit) {
    MWRP__USE(g);
    return mwrp__quote_leased(g, unit) ? MWRP_ACCEPTED : mwrp__admit_quote(g, unit);
}

MWRP__HOT_API mwrp_verdict mwrp_check_price(mwrp_gate *g, mwrp_unit unit, mwrp_side side, int64_t price, int64_t opposite) {
    MWRP__USE(g);
    if (MWRP__LIKELY(!mwrp__option(g, MWRP__CHECK_PRICE) || mwrp__price_allowed(&g->table->price, side == MWRP_BUY, price, opposite)))
        return MWRP_ACCEPTED;
    return mwrp__refuse_price(g, unit);
}

MWRP__HOT_API bool mwrp_next_delete(mwrp_gate *g, mwrp_delete *request) {
    MWRP__USE(g);
    return !MWRP__LIKELY(!mwrp__delete_waiting(g) && !mwrp__deferring(g)) && mwrp__next_delete(g, request);
}

MWRP__API bool mwrp_curtail(mwrp_gate *g, mwrp_unit unit, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    mwrp__event e = {time_ns, seq, {unit, 0}, {0, 0}, MWRP__COUNT_CURTAILMENTS, 1, 0, 0};
    mwrp__report(g, &e);
    return mwrp__delete_waiting(g);
}

MWRP__API void mwrp_acknowledge(mwrp_gate *g, mwrp_delete request) {
    MWRP__USE(g);
    mwrp__set_acked(g, mwrp__min(request.mwrp__number, g->taken));
    mwrp__settle(g);
}

MWRP__API void mwrp_acknowledge_only(mwrp_gate *g, mwrp_delete request) {
    MWRP__USE(g);
    mwrp__acknowledge_only(g, request.mwrp__number);
}

MWRP__API void mwrp_why(mwrp_gate *g, mwrp_unit unit, mwrp_standing *standing) {
    MWRP__USE(g);
    const mwrp__asked_why asked = {unit, standing};
    g->deadline = 0, g->watched = &g->flags[mwrp__exists(g, unit) ? unit : 0];
    mwrp__await(g, mwrp__load_standing, &asked);
}

MWRP__API void mwrp_caps(const mwrp_gate *g, mwrp_unit unit, int64_t time_ns, uint64_t *quantity, uint64_t *value) {
    const mwrp__size caps = mwrp__caps_of(g, unit, mwrp__exists(g, unit) ? mwrp__flag(g, unit) : 0, time_ns);
    *quantity = caps.quantity, *value = caps.value;
}

MWRP__HOT_API bool mwrp_next_notice(mwrp_gate *g, mwrp_notice *notice) {
    MWRP__USE(g);
    return !MWRP__LIKELY(MWRP__LOAD(&g->annex->next_notice) == g->seat->next_notice) && mwrp__next_notice(g, notice);
}

MWRP__API mwrp_status mwrp_kill(mwrp_gate *g, mwrp_unit unit, mwrp_action action, int64_t time_ns, uint64_t seq, mwrp_error *error) {
    MWRP__USE(g);
    const char *cause;
    mwrp_status status = mwrp__kill(g, unit, (uint64_t)action, time_ns, seq, &cause);
    if (status == MWRP_OK) mwrp__succeed(error);
    else mwrp__fail(error, status, "%s", cause);
    return status;
}

MWRP__API uint64_t mwrp_last_seq(const mwrp_gate *g) { return mwrp__deferring(g) ? g->seat->deferred_seq : mwrp__ring_seq(g); }

MWRP__API bool mwrp_sync(mwrp_gate *g) {
    MWRP__USE(g);
    g->deadline = 0;
    return mwrp__await(g, mwrp__drained, NULL);
}

MWRP__API mwrp_unit mwrp_lookup(mwrp_gate *g, const char *name, mwrp_error *error) {
    MWRP__USE(g);
    return mwrp__lookup(g, name, true, error);
}

MWRP__API mwrp_unit mwrp_try_lookup(mwrp_gate *g, const char *name, mwrp_error *error) {
    MWRP__USE(g);
    return mwrp__lookup(g, name, false, error);
}

MWRP__API const char *mwrp_name(const mwrp_gate *g, mwrp_unit unit, char name[MWRP_NAME_SIZE]) {
    size_t length = mwrp__exists(g, unit) ? mwrp__name_length(&g->names[unit]) : 0;
    if (length != 0) memcpy(name, g->names[unit] + 1, length);
    name[length] = '\0';
    return name;
}

MWRP__API mwrp_status mwrp_check(mwrp_gate *g, mwrp_error *error) {
    if (mwrp__check_region(g->region.fd, "", MWRP__TABLE_MAGIC, NULL) != 0 && MWRP__LOAD(&g->table->retired) == 0) {
        if (!mwrp__option(g, MWRP__LEASING)) return mwrp__no_annex(g, error), MWRP_ERR_OTHER;
        if (mwrp__served(g)) return mwrp__succeed(error), MWRP_OK;
        if (mwrp__linked(g, MWRP__TABLE, &g->region)) return mwrp__no_daemon(g, error), MWRP_ERR_NO_DAEMON;
    }
    mwrp__fail(error, MWRP_ERR_REPLACED, "the daemon has replaced its regions: close the gate and open it again");
    return MWRP_ERR_REPLACED;
}

MWRP__API mwrp_gate *mwrp_open(const char *run_dir, const mwrp_options *options, mwrp_error *error) {
    const mwrp_options defaults = {NULL, 0, false, false};
    if (options == NULL) options = &defaults;
    if (run_dir == NULL || *run_dir == '\0') run_dir = ".";
    const char *name = options->name != NULL && *options->name != '\0' ? options->name : "engine";
    if (!mwrp__arguments_are_sound(run_dir, name, error)) return NULL;
    mwrp_gate *g = (mwrp_gate *)mwrp__allocate(sizeof *g);
    if (g == NULL) {
        mwrp__fail(error, MWRP_ERR_OTHER, "out of memory");
        return NULL;
    }
    snprintf(g->run_dir, sizeof g->run_dir, "%s", run_dir);
    g->wait = options->max_wait_ns, g->yield = options->yield || mwrp__one_core();
    if (!mwrp__open_table(g, error) || !mwrp__open_side_files(g, error) || !mwrp__claim(g, name, error) || !mwrp__attach(g, name, options->new_sequence, error)) {
        mwrp_close(g);
        return NULL;
    }
    mwrp__succeed(error);
    return g;
}

MWRP__API void mwrp_close(mwrp_gate *g) {
    if (g == NULL) return;
    for (int k = 0; k < MWRP__SEATS; k++) mwrp__close_seat(&g->seats[k]);
    mwrp__unmap(&g->annex_region), mwrp__unmap(&g->leases_region), mwrp__unmap(&g->region);
    free(g->views), free(g->terms), free(g->quoting), free(g->queue), free(g->kills), free(g->by_name);
    free(g);
}

#define MWRP__WORD(words, i) ((size_t)(i) < sizeof(words) / sizeof *(words) ? (words)[i] : "unknown")

MWRP__API const char *mwrp_verdict_string(mwrp_verdict verdict) {
    static const char *const words[] = {"accepted", "limit", "kill", "unavailable", "price", "delete-pending", "duplicate", "invalid", "cap", "unlisted"};
    return MWRP__WORD(words, verdict);
}

MWRP__API const char *mwrp_delete_kind_string(mwrp_delete_kind kind) {
    static const char *const words[] = {"all", "day", "quotes"};
    return MWRP__WORD(words, kind);
}

MWRP__API const char *mwrp_state_string(mwrp_state state) {
    static const char *const words[] = {"open", "blocked", "day-deleted", "deleted"};
    return MWRP__WORD(words, state);
}

MWRP__API const char *mwrp_count_string(mwrp_count count) {
    static const char *const words[] = {"none", "orders-simple", "orders-complex", "orders-stock", "contracts-simple", "contracts-complex",
                                        "curtailments", "orders-total", "contracts-total", "manual", "trades", "notional"};
    return MWRP__WORD(words, count);
}

MWRP__API const char *mwrp_action_string(mwrp_action action) {
    static const char *const words[] = {"none", "block", "delete-day-and-block", "delete-and-block", "notify", "remove-quotes"};
    return MWRP__WORD(words, action);
}

MWRP__API const char *mwrp_notice_kind_string(mwrp_notice_kind kind) {
    static const char *const words[] = {"unknown", "blocked", "day-deleted", "deleted", "released", "quotes-removed", "quotes-released",
                                        "warning", "exceeded", "missed"};
    return MWRP__WORD(words, kind);
}

/* ---- The usual case alone, for a caller that cannot wait ---- */

/* Each call has a function of its own. One for all would need more stores, for its
 * arguments and registers, and an order from Java would cost several times as much. */

/* The rest of the usual case, for a program that has a cap, a further count or a planned limit.
 * quantity is 0 for a fill. If this fails too, it takes back the slot that was staged. */
MWRP__SLOW bool mwrp__spend_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_unit contra, uint64_t count, uint64_t amount, uint64_t marks,
                                    uint64_t quantity, uint64_t value, int64_t time_ns, uint64_t seq) {
    const bool fill = mwrp__is_fill(count);
    if (!fill && contra == 0 && mwrp__order_cleared(g, unit, (unsigned)count, marks, quantity, value, time_ns, seq)) return true;
    mwrp__event e = {time_ns, seq, {unit, contra}, {0, 0}, count, amount, marks, fill ? value : 0};
    if (mwrp__all_exist(g, &e)) {
        const mwrp__size size = {quantity, value};
        mwrp__load_flags(g, &e);
        if ((fill || mwrp__within_caps(g, &e, size)) && mwrp__spend_leases(g, &e)) return true;
    }
    mwrp__store(&g->seat->head, g->head);
    return false;
}

MWRP__HOT bool mwrp__order_at_once(mwrp_gate *g, unsigned sides, mwrp_unit unit, mwrp_unit contra, unsigned book, uint64_t marks,
                                   uint64_t quantity, uint64_t value, int64_t time_ns, uint64_t seq) {
    const uint64_t bars = MWRP__BARS_ORDERS | (marks != 0 ? MWRP__FLAG_CAPPED : 0);
    if (book > MWRP_STOCK) return false;
    return MWRP__LIKELY(mwrp__send_leased(g, sides, bars, marks, unit, contra, book, 1, NULL, time_ns, seq)) ||
           mwrp__spend_at_once(g, unit, contra, book, 1, marks, quantity, value, time_ns, seq);
}

/* A fill that a lease covers is no breach, so it is soon enough to look for a delete request first. */
MWRP__HOT bool mwrp__fill_at_once(mwrp_gate *g, unsigned sides, mwrp_unit unit, mwrp_unit contra, unsigned book, uint32_t contracts,
                                  uint64_t marks, uint64_t value, int64_t time_ns, uint64_t seq) {
    const uint64_t count = MWRP__COUNT_CONTRACTS + book;
    if (book > MWRP_COMPLEX || contracts == 0 || value > MWRP_MAX_VALUE || mwrp__delete_waiting(g)) return false;
    return MWRP__LIKELY(mwrp__send_leased(g, sides, MWRP__BARS_FILLS, marks, unit, contra, count, contracts, marks != 0 ? &value : NULL, time_ns, seq)) ||
           mwrp__spend_at_once(g, unit, contra, count, contracts, marks, 0, value, time_ns, seq);
}

MWRP__API bool mwrp_order_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__order_at_once(g, 1, unit, 0, book, 0, 0, 0, time_ns, seq);
}

MWRP__API bool mwrp_cross_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return contra != 0 && mwrp__order_at_once(g, 2, agency, contra, book, 0, 0, 0, time_ns, seq);
}

MWRP__API bool mwrp_order_sized_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint64_t quantity, uint64_t value,
                                        int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__order_at_once(g, 1, unit, 0, book, MWRP__MARK_STATED, quantity, value, time_ns, seq);
}

MWRP__API bool mwrp_cross_sized_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint64_t quantity, uint64_t value,
                                        int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return contra != 0 && mwrp__order_at_once(g, 2, agency, contra, book, MWRP__MARK_STATED, quantity, value, time_ns, seq);
}

MWRP__API bool mwrp_fill_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill_at_once(g, 1, unit, 0, book, contracts, 0, 0, time_ns, seq);
}

MWRP__API bool mwrp_cross_fill_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint32_t contracts,
                                       int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill_at_once(g, 2, agency, contra, book, contracts, 0, 0, time_ns, seq);
}

MWRP__API bool mwrp_fill_valued_at_once(mwrp_gate *g, mwrp_unit unit, mwrp_book book, uint32_t contracts, uint64_t value,
                                        int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill_at_once(g, 1, unit, 0, book, contracts, MWRP__MARK_STATED, value, time_ns, seq);
}

MWRP__API bool mwrp_cross_fill_valued_at_once(mwrp_gate *g, mwrp_unit agency, mwrp_unit contra, mwrp_book book, uint32_t contracts, uint64_t value,
                                              int64_t time_ns, uint64_t seq) {
    MWRP__USE(g);
    return mwrp__fill_at_once(g, 2, agency, contra, book, contracts, MWRP__MARK_STATED, value, time_ns, seq);
}

MWRP__API bool mwrp_quote_at_once(mwrp_gate *g, mwrp_unit unit) {
    MWRP__USE(g);
    return mwrp__quote_leased(g, unit);
}

#ifdef __cplusplus
#pragma GCC diagnostic pop
#endif

#endif /* MWRP_SHARED */
#endif /* MWRP_H */
