#include "common.h"

#include <atomic_queue/atomic_queue.h>

// For one producer and one consumer, and for throughput. Its spreading of neighbouring
// slots over cache lines is off, since that is for many threads, and measured slower here.
static atomic_queue::AtomicQueue2<message, SLOTS, false, true, false, true> queue;

static void produce(uint64_t n) {
	for (uint64_t i = 1; i <= n; i++) queue.push(message{i, i, i, i});
}

static uint64_t consume(uint64_t n) {
	uint64_t sum = 0;
	for (; n > 0; n--) sum += queue.pop().a;
	return sum;
}

int main(int argc, char **argv) { return race(argc, argv, produce, consume); }
