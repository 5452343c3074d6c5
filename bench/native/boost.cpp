#include "common.h"

#include <boost/lockfree/spsc_queue.hpp>

static boost::lockfree::spsc_queue<message, boost::lockfree::capacity<SLOTS - 1>> queue;

static void produce(uint64_t n) {
	for (uint64_t i = 1; i <= n; i++)
		while (!queue.push(message{i, i, i, i})) relax();
}

static uint64_t consume(uint64_t n) {
	uint64_t sum = 0;
	while (n > 0) {
		size_t got = queue.consume_all([&](const message &m) { sum += m.a; });
		if (got == 0) relax();
		n -= got;
	}
	return sum;
}

int main(int argc, char **argv) { return race(argc, argv, produce, consume); }
