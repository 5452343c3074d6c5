/* One round of cost.go's measurement, through the C client. Takes CPU RUN-DIR UNITS LAPS. Prints the number of
 * events that it sent, and the nanoseconds that an order, a fill, a cross and a fill of two sides each add. */
#include "common.h"

#include "mwrp.h"

enum { BLOCK_ORDERS = 500, TURN_BLOCKS = 24, BOOK_WORDS = (256 << 10) / 8, MAX_LAPS = 64, CHECKS = 5, FILL_SIZE = 5 };

static mwrp_gate *gate;
static uint32_t units, draw = 1;
static uint64_t seq, book[BOOK_WORDS], state = 1;

static bool no_check(uint32_t unit, int64_t time) { return (void)unit, (void)time, true; }
static bool order(uint32_t unit, int64_t time) { return mwrp_order(gate, unit + 1, MWRP_SIMPLE, time, ++seq) == MWRP_ACCEPTED; }
static bool fill(uint32_t unit, int64_t time) { return !mwrp_fill(gate, unit + 1, MWRP_SIMPLE, FILL_SIZE, time, ++seq); }
static bool cross(uint32_t unit, int64_t time) { return mwrp_cross(gate, unit + 1, units - unit, MWRP_SIMPLE, time, ++seq) == MWRP_ACCEPTED; }
static bool cross_fill(uint32_t unit, int64_t time) { return !mwrp_cross_fill(gate, unit + 1, units - unit, MWRP_SIMPLE, FILL_SIZE, time, ++seq); }

/* The checks are called through pointers, as Go's are. */
static bool (*volatile checks[CHECKS])(uint32_t, int64_t) = {no_check, order, fill, cross, cross_fill};

static void match(void) {
	uint64_t x = state;
	for (int i = 0; i < 8; i++) {
		x = x * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
		uint64_t *entry = &book[(x >> 40) % BOOK_WORDS];
		*entry = x += *entry;
	}
	state = x;
}

static int compare(const void *a, const void *b) { return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b); }

static double median(double *values, size_t n) {
	qsort(values, n, sizeof *values, compare);
	return (values[n / 2] + values[(n - 1) / 2]) / 2;
}

static double turn(bool (*check)(uint32_t, int64_t)) {
	double times[TURN_BLOCKS];
	for (int b = 0; b < TURN_BLOCKS; b++) {
		int64_t time = now(CLOCK_REALTIME), start = now(CLOCK_MONOTONIC);
		for (int i = 0; i < BLOCK_ORDERS; i++) {
			draw = draw * 1664525 + 1013904223;
			if (!check((uint32_t)((uint64_t)draw * units >> 32), time + i)) {
				fprintf(stderr, "an order under its limit was refused\n");
				exit(1);
			}
			match();
		}
		times[b] = (double)(now(CLOCK_MONOTONIC) - start) / BLOCK_ORDERS;
	}
	return median(times + TURN_BLOCKS / 3, TURN_BLOCKS - TURN_BLOCKS / 3);
}

int main(int argc, char **argv) {
	int laps = argc == 5 ? atoi(argv[4]) : 0;
	if (laps < 1 || laps > MAX_LAPS) return 2;
	mwrp_error error;
	mwrp_options options = {"c", 60 * INT64_C(1000000000), false, true};
	pin(atoi(argv[1]));
	units = (uint32_t)atoi(argv[3]);
	gate = mwrp_open(argv[2], &options, &error);
	if (!gate) {
		fprintf(stderr, "%s\n", error.message);
		return 1;
	}
	double added[CHECKS][MAX_LAPS];
	for (int lap = 0; lap < laps; lap++) {
		for (int k = 1; k < CHECKS; k++) { /* the check goes first in every other lap */
			double first = turn(checks[lap % 2 ? k : 0]), second = turn(checks[lap % 2 ? 0 : k]);
			added[k][lap] = lap % 2 ? first - second : second - first;
		}
	}
	printf("%llu", (unsigned long long)seq);
	for (int k = 1; k < CHECKS; k++) printf(" %f", median(added[k], (size_t)laps));
	printf("\n");
	mwrp_close(gate);
	return 0;
}
