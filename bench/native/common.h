/* What the C and C++ contenders share. Include it first. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { SLOTS = 1 << 16 };

struct message {
	uint64_t a, b, c, d;
};

static inline void pin(int cpu) {
#ifdef __linux__
	cpu_set_t set;
	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	if (sched_setaffinity(0, sizeof set, &set) != 0) {
		perror("sched_setaffinity");
		exit(1);
	}
#else
	(void)cpu;
#endif
}

static inline void relax(void) {
#ifdef __x86_64__
	__builtin_ia32_pause();
#elif defined __aarch64__
	__asm__ volatile("yield");
#endif
}

static inline int64_t now(clockid_t clock) {
	struct timespec t;
	clock_gettime(clock, &t);
	return t.tv_sec * INT64_C(1000000000) + t.tv_nsec;
}

struct race {
	int cpu, ready;
	uint64_t n, sum;
	uint64_t (*consume)(uint64_t n);
	int64_t end;
};

static inline void *race_consumer(void *arg) {
	struct race *r = (struct race *)arg;
	pin(r->cpu);
	__atomic_store_n(&r->ready, 1, __ATOMIC_RELEASE);
	r->sum = r->consume(r->n);
	r->end = now(CLOCK_MONOTONIC);
	return NULL;
}

/* Takes PRODUCER-CPU CONSUMER-CPU MESSAGES, and prints the seconds that they took. */
static inline int race(int argc, char **argv, void (*produce)(uint64_t n), uint64_t (*consume)(uint64_t n)) {
	if (argc != 4) return 2;
	struct race r = {atoi(argv[2]), 0, strtoull(argv[3], NULL, 10), 0, consume, 0};
	produce(SLOTS - 1); /* takes the page faults */
	consume(SLOTS - 1);
	pthread_t consumer;
	if (pthread_create(&consumer, NULL, race_consumer, &r) != 0) return 1;
	pin(atoi(argv[1]));
	while (!__atomic_load_n(&r.ready, __ATOMIC_ACQUIRE)) sched_yield();
	int64_t start = now(CLOCK_MONOTONIC);
	produce(r.n);
	pthread_join(consumer, NULL);
	printf("%.9f\n", (double)(r.end - start) / 1e9);
	return r.sum != r.n * (r.n + 1) / 2;
}
