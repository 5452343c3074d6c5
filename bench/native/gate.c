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

/* The check is called through a pointer, as Go's contenders are. */
static void (*volatile check)(const struct order *);

static int64_t timed(const struct order *o) {
	void (*call)(const struct order *) = check;
	int64_t start = ticks();
	call(o);
	return ticks() - start;
}

static double timer_cost(void) {
	int64_t least = INT64_MAX;
	check = idle;
	for (int run = 0; run < 4; run++) {
		int64_t total = 0;
		for (int i = 0; i < 256; i++) total += timed(NULL);
		if (total < least) least = total;
	}
	return (double)least / 256;
}

static double paced(int n, double step) {
	double timer = timer_cost();
	int64_t origin = now(CLOCK_REALTIME), first = ticks() + (int64_t)(100 * step), total = 0;
	check = send_order;
	for (int i = 0; i < n; i++) {
		struct order o = {origin + i * INT64_C(1000), draws[++drawn % DRAWS]};
		while (ticks() < first + (int64_t)(i * step)) {
		}
		total += timed(&o);
	}
	return (double)total / n - timer;
}

static double tight(int n) {
	struct order o = {now(CLOCK_REALTIME), 0};
	check = send_order;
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
	tight(10 * count);
	mwrp_sync(gate);
	double each = paced(n, 1000 / ns_per_tick), back_to_back = tight(n);
	printf("%f %f %llu\n", each * ns_per_tick, back_to_back * ns_per_tick, (unsigned long long)accepted);
	mwrp_close(gate);
	return 0;
}
