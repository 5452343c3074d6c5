/*
 * The ring and the ceilings, for one count of one program that has no leases.
 *
 * Each statement is one access to shared memory, in the order of package gate
 * and of finish in package loop. Memory is sequentially consistent, and engines
 * wait without limit. Leases and store buffers are in leases.pml.
 */
#ifndef ENGINES
#define ENGINES 1
#endif
#ifndef ORDERS
#define ORDERS 5 /* that each engine offers */
#endif
#ifndef LIMIT
#define LIMIT 2
#endif
#ifndef CRASHES
#define CRASHES 1 /* of the daemon */
#endif
#ifndef EXPIRIES
#define EXPIRIES 1 /* orders that may leave the window */
#endif
#ifndef BOUND
#define BOUND (ENGINES - 1) /* orders that may be counted after the breach */
#endif
#define SLOTS 2
#define ENDLESS 99

#define AT(k, position) ((k) * SLOTS + (position) % SLOTS)
#define LAP(position) ((position) / SLOTS + 1)

/* Written by the engines. A slot's body is its order's number. */
byte body[ENGINES * SLOTS], stamp[ENGINES * SLOTS];
byte sent[ENGINES];

/* Published by the daemon. */
bool flag;
byte ceiling = LIMIT;
byte cursor[ENGINES];

/* The daemon's state as last committed, which is all that a crash leaves of it. */
byte next[ENGINES], total, count, leaked, expiries;
bool blocked;

/* Seen only by the checks. */
byte head[ENGINES]; /* orders published; a peer finds this from Head and the last stamp */
byte finished, crashes;

#if ENGINES == 1
#define PEER(array) 0
#define CAUGHT_UP (cursor[me] == head[me])
#else
#define PEER(array) array[1 - me]
#define CAUGHT_UP (cursor[me] == head[me] && cursor[1 - me] >= seen)
#endif

proctype engine(byte me)
{
	byte offered, seen, bound;
	bool late; /* the call began after the daemon had committed the trigger */

	do
	:: offered == ORDERS -> break
	:: atomic { offered < ORDERS -> offered++; late = blocked; seen = 0 };
		if
		:: flag -> goto refused
		:: else
		fi;
		head[me] - cursor[me] < SLOTS;
		if
		:: ENGINES == 1 && sent[me] < bound -> goto accepted /* a lone engine need not look again */
		:: else
		fi;
		seen = sent[me] + PEER(sent);
		bound = ceiling;
#ifndef BUG_CEILING
		if
		:: seen > bound -> seen = PEER(head); CAUGHT_UP
		:: else
		fi;
#endif
#ifndef BUG_RECHECK
		if
		:: flag -> goto refused
		:: else
		fi;
#endif
accepted:
		body[AT(me, head[me])] = head[me] + 1;
		sent[me]++;
		atomic { assert(!late); stamp[AT(me, head[me])] = LAP(head[me]); head[me]++ };
refused:
		skip
	od;
	finished++
}

#define MAY_CRASH if :: atomic { crashes < CRASHES -> crashes++; goto restart } :: true fi
#define CEILING (blocked -> ENDLESS : total + LIMIT - count)
#define READY(k) (stamp[AT(k, next[k])] == LAP(next[k]))

proctype daemon()
{
	byte k;
	bool trigger;

restart:
	atomic { k = 0; trigger = false };
	flag = blocked; MAY_CRASH;
	ceiling = CEILING; MAY_CRASH;
	cursor[0] = next[0]; MAY_CRASH;
	cursor[ENGINES - 1] = next[ENGINES - 1];
	do
	:: atomic {
			if
			:: READY(0) -> k = 0
			:: READY(ENGINES - 1) -> k = ENGINES - 1
			fi
		};
		atomic {
			assert(body[AT(k, next[k])] == next[k] + 1); /* not torn, overwritten, repeated or skipped */
			trigger = !blocked && count == LIMIT
		};
#ifdef BUG_COMMIT_ORDER
		cursor[k] = next[k] + 1; MAY_CRASH;
#endif
		flag = flag || trigger; MAY_CRASH;
		atomic { /* the commit */
			next[k]++; total++; count++;
			leaked = leaked + blocked;
			blocked = blocked || trigger;
			assert(leaked <= BOUND)
		}; MAY_CRASH;
		ceiling = CEILING; MAY_CRASH;
		atomic { cursor[k] = next[k]; k = 0; trigger = false }; MAY_CRASH
	:: atomic { expiries < EXPIRIES && count > 0 && !blocked -> expiries++; count-- }; MAY_CRASH;
		ceiling = CEILING
	:: finished == ENGINES && !READY(0) && !READY(ENGINES - 1) -> break
	od;
	assert(next[0] == head[0] && next[ENGINES - 1] == head[ENGINES - 1] && flag == blocked)
}

init
{
	atomic {
		run daemon();
		run engine(0);
#if ENGINES == 2
		run engine(1)
#endif
	}
}
