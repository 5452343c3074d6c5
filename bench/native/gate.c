/* One round of gate.go's measurement, through the C client.
 * Takes CPU RUN-DIR UNITS ORDERS NS-PER-TICK. Prints the mean cost of an order at
 * 1,000,000 a second, its time back to back, and the number of orders accepted. */
#include "common.h"

#include "mwrp.h"

enum { DRAWS = 1 << 14, MAX_UNITS = 1 << 16 };

static mwrp_gate *gate;
static mwrp_unit units[MAX_UNITS];
static uint16_t draws[DRAWS];
static uint64_t seq, accepted, drawn;

struct order {
	int64_t time;
	int unit;
};

__attribute__((noinline)) static int64_t ticks(void) {
#ifdef __x86_64__
	uint32_t low, high;
	__asm__ volatile("lfence; rdtsc; lfence" : "=a"(low), "=d"(high)::"memory");
	return (int64_t)((uint64_t)high << 32 | low);
#else
	int64_t t;
	__asm__ volatile("isb; mrs %0, cntvct_el0; isb" : "=r"(t)::"memory");
	return t;
#endif
}

static void idle(const struct order *o) { (void)o; }

static void send_order(const struct order *o) {
	accepted += mwrp_order(gate, units[o->unit], MWRP_SIMPLE, o->time, ++seq) == MWRP_ACCEPTED;
}

/* The checks are called through pointers, as Go's contenders are. */
typedef void (*check_fn)(const struct order *);
static volatile check_fn check = send_order, no_check = idle;

__attribute__((always_inline)) static inline int64_t timed(check_fn call, const struct order *o) {
	int64_t start = ticks();
	call(o);
	return ticks() - start;
}

static double paced(int n, double step) {
	int64_t origin = now(CLOCK_REALTIME) + 1000000, first = ticks() + (int64_t)(1000 * step), total = 0;
	for (int i = 0; i < n; i++) {
		struct order o = {origin + i * INT64_C(1000), draws[++drawn % DRAWS]};
		total -= timed(no_check, &o);
		while (ticks() < first + (int64_t)(i * step)) {
		}
		total += timed(check, &o);
	}
	return (double)total / n;
}

static double tight(int n) {
	struct order o = {now(CLOCK_REALTIME), 0};
	int64_t start = ticks();
	for (int i = 0; i < n; i++) {
		o.time++, o.unit = draws[++drawn % DRAWS];
		check(&o);
	}
	return (double)(ticks() - start) / n;
}

int main(int argc, char **argv) {
	if (argc != 6) return 2;
	int count = atoi(argv[3]), n = atoi(argv[4]);
	double ns_per_tick = atof(argv[5]);
	mwrp_error error;
	pin(atoi(argv[1]));
	gate = mwrp_open(argv[2], NULL, &error);
	for (int i = 0; i < count && i < MAX_UNITS; i++) {
		char name[16];
		snprintf(name, sizeof name, "U%d", i);
		if (!gate || !(units[i] = mwrp_lookup(gate, name, &error))) {
			fprintf(stderr, "%s\n", error.message);
			return 1;
		}
	}
	for (int i = 0; i < DRAWS; i++) draws[i] = (uint16_t)(rand() % count);
	seq = mwrp_last_seq(gate);
	tight(20 * count);
	mwrp_sync(gate);
	double each = paced(n, 1000 / ns_per_tick), back_to_back = tight(n / 2);
	printf("%f %f %llu\n", each * ns_per_tick, back_to_back * ns_per_tick, (unsigned long long)accepted);
	mwrp_close(gate);
	return 0;
}
