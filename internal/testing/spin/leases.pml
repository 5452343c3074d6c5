/*
 * The handshake of gate/handshake.go, for two engines and one program, with store buffers.
 *
 * Engine 1 has today's client. So has engine 0, unless RELEASED gives it the first release's.
 * Each statement is one access to shared memory. An engine's stores wait in its buffer, in order,
 * for as long as they like, while its later loads go ahead: that is what an amd64 processor does.
 * The ring's slots, the daemon's crashes and expiry are in ring.pml.
 *
 * The program has two counts: orders, and contracts, whose limit any fill breaches.
 */
#ifndef LIMIT
#define LIMIT 2
#endif
#ifndef CALLS0
#define CALLS0 2 /* that engine 0 makes; with FILL, its last is a fill */
#endif
#ifndef CALLS1
#define CALLS1 3
#endif
#ifndef BOUND
#define BOUND 1 /* orders that may be published after the breach */
#endif
#define DEPTH 3 /* of a store buffer */

/* What each engine writes. PUBLISHED counts its slots, and stands for their stamps. */
#define SENT 0
#define FILLED 1
#define CREDIT 2
#define UNTIL 3
#define HEAD 4
#define PUBLISHED 5
#define WORDS 6
#define FILL_PUBLISHED 6 /* a store to PUBLISHED, as the checks see a fill's */
#define RELEASED_PUBLISHED 7 /* one to HEAD, SENT and PUBLISHED, so that several sends fit in a buffer */
byte memory[2 * WORDS];
chan buffer[2] = [DEPTH] of { byte, byte };
#define WORD(k, word) memory[(k) * WORDS + (word)]
#define PEER(word) WORD(1 - me, word)

/* What either engine writes, at once. */
byte begun, done;
bool asked; /* to join, by the released client; or to attach, by a late engine */

/* What the daemon writes. The ceiling is LIMIT until the flag is up, and endless afterwards. */
bool flag, endless, users, joined;
byte epoch, cursor[2];
#ifdef LATE
bool attached; /* engine 1 comes while engine 0 thinks that it is alone */
#else
bool attached = true;
#endif

#ifdef RELEASED
#define RELEASED_USER true
#else
#define RELEASED_USER false
#endif
#ifdef BUG_LEASE_BESIDE_RELEASED
#define MAY_LEASE true
#else
#define MAY_LEASE (!users)
#endif

/* Seen only by the checks. */
byte orders, leaked, finished;
bool breached;

inline flush_one(k) {
	buffer[k] ? word, value;
	if
	:: word == RELEASED_PUBLISHED -> word = PUBLISHED; WORD(k, HEAD) = value; WORD(k, SENT) = value
	:: else
	fi;
	if
	:: word == FILL_PUBLISHED -> word = PUBLISHED; breached = true
	:: word == PUBLISHED ->
		leaked = leaked + breached; orders++; breached = breached || orders > LIMIT;
		assert(leaked <= BOUND)
	:: else
	fi;
	WORD(k, word) = value; word = 0; value = 0
}

inline store(word, value) { buffer[me] ! word, value }
inline fence() { len(buffer[me]) == 0 || !attached } /* a lone engine does without */

/* membarrier interrupts the other processor, which empties its buffer. */
inline barrier() {
	d_step {
		do
		:: nempty(buffer[1 - me]) -> flush_one(1 - me)
		:: empty(buffer[1 - me]) -> break
		od;
		skip
	}
}

/* Waits until the daemon has judged all that is published. A slot that is only staged is left out. */
inline await_judgement() {
	seen = PEER(PUBLISHED);
	d_step { cursor[me] == head && cursor[1 - me] >= seen -> seen = 0; view = 0; base = 0 }
}

/* base is worked out again whenever this moves. */
#define VIEW (1 + epoch + 4 * done)

/* Sets room to the headroom, which is below 0 if the program does not fit. base + the peer's SENT is at least all
 * that it has published or leased. What the daemon has read, and what it has not, come to the peer's HEAD together. */
#define ROOM (endless -> 0 : (filled || PEER(FILLED) -> -1 : LIMIT - (base + sent + PEER(SENT))))
inline fits() {
	if
	:: d_step { view == VIEW -> room = ROOM }
	:: d_step { view != VIEW -> view = VIEW; room = 0; base = head + (until > done -> credit : 0) - sent - PEER(SENT) };
		base = base + (PEER(UNTIL) > done -> PEER(CREDIT) : 0);
		base = base + PEER(HEAD);
		room = ROOM
	fi
}

#define HELD (until > done || PEER(UNTIL) > done)
inline recall() {
	if
	:: !attached -> atomic { store(CREDIT, 0); credit = 0; term = 0; view = 0 }
	:: attached ->
		d_step { begun++; seen = begun };
#ifndef BUG_NO_BARRIER
		barrier();
#endif
		d_step { done = seen; seen = 0 }
	fi
}

inline recall_unless_fits() {
	fits();
#ifndef BUG_NO_RECALL
	if
	:: room < 0 && HELD -> recall()
	:: else
	fi
#endif
}

inline publish() {
	atomic { store((filled -> FILL_PUBLISHED : PUBLISHED), head); assert(filled || !late); late = false }
}

proctype leasing(byte me; byte calls)
{
	byte head, sent, credit, until, term, seen, view, word, value;
	short base, room;
	bool filled;
	bool late; /* the call began after the breach was published */

#ifdef LATE
	if
	:: me == 1 -> asked = true; joined;
#ifndef BUG_NO_BARRIER_AT_ATTACH
		barrier()
#endif
	:: else
	fi;
#endif
call:
	if
	:: d_step { calls == 0 -> finished++; base = 0; view = 0; sent = 0; credit = 0; until = 0; term = 0 }; goto stop
#ifdef FILL
	:: d_step { calls == 1 && me == 0 -> calls--; filled = true }; goto send
#define ORDERS_LEFT (calls > 1 - me)
#else
#define ORDERS_LEFT (calls > 0)
#endif
	:: d_step { ORDERS_LEFT && flag -> calls-- }; goto call
	:: d_step { ORDERS_LEFT && !flag && credit == 0 -> calls--; late = breached }; goto unleased
	:: d_step { ORDERS_LEFT && !flag && credit > 0 -> calls--; late = breached }
	fi;

	/* The usual case. */
#ifndef BUG_STAGE_LAST
	store(HEAD, head + 1);
#endif
	if
	:: epoch + begun == term ->
#ifdef BUG_STAGE_LAST
		store(HEAD, head + 1);
#endif
		atomic { store(CREDIT, credit - 1); credit--; head++ };
		publish();
		goto call
	:: else
	fi;
	store(HEAD, head);
	atomic { store(CREDIT, 0); credit = 0; term = 0 };

unleased:
#ifndef BUG_NO_FENCE_BEFORE
	fence();
#endif
	fits();
	if
	:: room < 0 && HELD -> recall(); fits()
	:: else
	fi;
	if
	:: room < 0 -> await_judgement()
	:: else
	fi;
	if
	:: d_step { flag -> room = 0; late = false }; goto call
	:: d_step { !flag -> room = 0 }
	fi;
send:
	atomic { store(HEAD, head + 1); head++ };
	atomic { store((filled -> FILLED : SENT), (filled -> 1 : sent + 1)); sent = sent + !filled };
#ifndef BUG_NO_FENCE
	fence();
#endif
	recall_unless_fits();
	publish();
	/* The largest lease that fits is the hardest test. One that no call is left to spend only adds states. */
	if
	:: d_step { room > 0 && credit == 0 && calls > 0 && MAY_LEASE -> term = epoch + begun; until = begun + 1 };
		store(UNTIL, until);
		atomic { store(CREDIT, room); credit = room; sent = sent + credit; room = 0 };
		store(SENT, sent);
#ifndef BUG_NO_FENCE_AT_LEASE
		fence();
#endif
		recall_unless_fits();
		room = 0
	:: d_step { !(room > 0 && credit == 0 && calls > 0 && MAY_LEASE) -> room = 0 }
	fi;
	goto call;
stop:
	skip
}

/* The first release's client never looks at a lease, and fences only if it knows of a peer. */
proctype released(byte me; byte calls)
{
	byte head, seen, view, word, value;
	short base;
	bool shared, late;

#ifndef LATE
	asked = true; joined;
#ifndef BUG_NO_BARRIER_AT_JOIN
	barrier();
#endif
#endif
	do
	:: d_step { calls == 0 -> finished++; base = 0; view = 0 }; break
	:: d_step { calls > 0 -> calls--; late = breached };
again:
		if
		:: d_step { view != 1 + epoch -> view = 1 + epoch; shared = attached; base = -PEER(SENT) };
			d_step { seen = PEER(HEAD); base = base + seen };
			d_step { base = (PEER(PUBLISHED) >= seen -> base : LIMIT + 1); seen = 0 } /* it cannot read a staged slot's amount */
		:: else
		fi;
		if
		:: endless || head + (shared -> base + PEER(SENT) : 0) <= LIMIT
		:: else -> await_judgement()
		fi;
		if
		:: flag
		:: !flag && !shared && view != 1 + epoch -> goto again
		:: else ->
#ifndef LATE
			store(HEAD, head + 1);
			store(SENT, head + 1);
#endif
			atomic { store(RELEASED_PUBLISHED, head + 1); head++; assert(!late) };
			if
			:: shared -> fence()
			:: else
			fi
		fi
	od
}

active proctype processors()
{
	byte word, value;
end:
	do
	:: d_step { nempty(buffer[0]) -> flush_one(0) }
	:: d_step { nempty(buffer[1]) -> flush_one(1) }
	od
}

#define UNREAD(k) (cursor[k] < WORD(k, PUBLISHED))

/* The daemon counts all that is published, in one round, and lets an engine in when it asks. */
active proctype daemon()
{
	byte next[2];
	bool trigger;

	do
	:: atomic { UNREAD(0) || UNREAD(1) -> next[0] = WORD(0, PUBLISHED); next[1] = WORD(1, PUBLISHED); trigger = breached };
		flag = trigger;
		d_step { endless = trigger; cursor[0] = next[0]; cursor[1] = next[1]; next[0] = 0; next[1] = 0; trigger = false }
	:: d_step { asked -> asked = false; users = RELEASED_USER; attached = true };
#ifndef BUG_NO_CALL_IN
		epoch++;
#endif
		joined = true /* which answers a late engine too */
	:: finished == 2 && empty(buffer[0]) && empty(buffer[1]) && !UNREAD(0) && !UNREAD(1) -> break
	od;
	assert(flag == breached)
}

init
{
	atomic {
#ifdef RELEASED
		run released(0, CALLS0);
#else
		run leasing(0, CALLS0);
#endif
		run leasing(1, CALLS1)
	}
}
