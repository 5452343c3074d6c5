/* Two threads share one gate. With a second argument they hold a lock, send 20,000 fills each, and end.
 * Without one they go on until the gate notices. */
#include <pthread.h>
#include <stdio.h>

#include "mwrp.h"

static mwrp_gate *gate;
static mwrp_unit unit;
static bool locking;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static uint64_t seq;

static void *trade(void *unused) {
    mwrp_delete request;
    while (!locking) mwrp_next_delete(gate, &request);
    for (int i = 0; i < 20000; i++) {
        pthread_mutex_lock(&lock);
        mwrp_fill(gate, unit, MWRP_SIMPLE, 1, INT64_C(1469453400000000000), ++seq);
        pthread_mutex_unlock(&lock);
    }
    return unused;
}

int main(int argc, char **argv) {
    const mwrp_options options = {.max_wait_ns = MWRP_FOREVER};
    pthread_t other;
    locking = argc > 2;
    if ((gate = mwrp_open(argv[1], &options, NULL)) == NULL || (unit = mwrp_lookup(gate, "BD1", NULL)) == 0) return 1;
    if (pthread_create(&other, NULL, trade, NULL) != 0) return 1;
    trade(NULL);
    if (pthread_join(other, NULL) != 0 || !mwrp_sync(gate)) return 1;
    mwrp_close(gate);
    return 0;
}
