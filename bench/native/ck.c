#include "common.h"

#include <ck_ring.h>

CK_RING_PROTOTYPE(message, message)

static ck_ring_t ring CK_CC_CACHELINE;
static struct message slots[SLOTS] CK_CC_CACHELINE;

static void produce(uint64_t n) {
	for (uint64_t i = 1; i <= n; i++) {
		struct message m = {i, i, i, i};
		while (!CK_RING_ENQUEUE_SPSC(message, &ring, slots, &m)) relax();
	}
}

static uint64_t consume(uint64_t n) {
	uint64_t sum = 0;
	for (struct message m; n > 0; n--) {
		while (!CK_RING_DEQUEUE_SPSC(message, &ring, slots, &m)) relax();
		sum += m.a;
	}
	return sum;
}

int main(int argc, char **argv) {
	ck_ring_init(&ring, SLOTS);
	return race(argc, argv, produce, consume);
}
