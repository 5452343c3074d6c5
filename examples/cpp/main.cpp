// This program is the least that a matching engine does to be protected. It
// enters orders for one unit until the gate refuses one.
#include <chrono>
#include <iostream>
#include <memory>

#include "mwrp.h"

static int64_t now() {
    using namespace std::chrono;
    return duration_cast<nanoseconds>(system_clock::now().time_since_epoch()).count();
}

static bool trade(const char *run_dir, mwrp_error &error) {
    mwrp_options options{};
    options.name = "example";
    options.max_wait_ns = 5'000'000'000; // long, because here the daemon may not have a core of its own
    std::unique_ptr<mwrp_gate, void (*)(mwrp_gate *)> owner(mwrp_open(run_dir, &options, &error), mwrp_close);
    mwrp_gate *gate = owner.get();
    if (!gate) return false;
    mwrp_unit unit = mwrp_lookup(gate, "BD1", &error); // once, at logon
    if (!unit) return false;
    uint64_t seq = mwrp_last_seq(gate);

    int resting = 0;
    while (resting < 1000) {
        mwrp_verdict verdict = mwrp_order_sized(gate, unit, MWRP_SIMPLE, 20, 3000, now(), ++seq); // 20 contracts, worth 3,000
        if (verdict != MWRP_ACCEPTED) {
            std::cout << "rejected: " << mwrp_verdict_string(verdict) << '\n';
            break;
        }
        if (++resting == 50) mwrp_fill_valued(gate, unit, MWRP_SIMPLE, 10, 1500, now(), ++seq); // say that it trades in part
        if (resting == 60 && mwrp_modify(gate, unit, 40, 6000, now()) != MWRP_ACCEPTED) std::cout << "not modified\n";
    }

    mwrp_sync(gate); // a real engine polls between messages, and needs no sync
    for (mwrp_delete request; mwrp_next_delete(gate, &request); mwrp_acknowledge(gate, request)) {
        char name[MWRP_NAME_SIZE];
        std::cout << "delete " << mwrp_delete_kind_string(request.kind) << ": cancelling " << resting << " orders of "
                  << mwrp_name(gate, request.unit, name) << '\n';
    }
    return true;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        std::cerr << "expected one argument: the daemon's run directory\n";
        return 2;
    }
    mwrp_error error;
    if (trade(argv[1], error)) return 0;
    std::cerr << error.message << '\n';
    return 1;
}
