// Package counters keeps exact rolling sums in fixed memory.
//
// A Set holds many sums. All the sums of one period share a queue of (time, sum,
// amount) entries in time order, which lies in fixed-size buckets from one pool.
// Buckets slice the entries, not the time axis, so a sum is exact to the nanosecond at
// the edge of its window. Adding and expiring both go through memory in order, and
// touch one small cell of the sum itself. Once a Set is open, nothing here reads a
// clock, allocates or blocks.
//
// One goroutine writes a Set. What it stores holds no pointer, so that may lie in shared
// memory, where other processes read it through a View, and where a successor can go on
// from it.
//
// A rolling sum needs only Open, SetPeriod, Add, Sum, Flush and EndRound. The rest serves further needs:
//
//   - checking a sum only when it matters, and adding quickly: Watch, Allow and AddAll;
//   - keeping the work of expiry away from a busy moment: Expire;
//   - a pool that runs low: Available, Compact, Slack and OnInexact;
//   - a writer that is killed or restored: BeforeWrite, View and AddSlack.
//
// Counter, Pool and Batch give each sum a queue of its own. They are several times
// slower when there are many sums, and are kept for the programs that use them.
package counters

// MaxTime bounds times, which are nanoseconds since an origin of the caller's
// choice: a little over 39 hours. Clear every sum before moving the origin.
const MaxTime = (1 << timeBits) - 1

const timeBits = 47
