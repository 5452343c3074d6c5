/* This program drives the C client for the conformance suite. */
#include <inttypes.h>
#include <stdio.h> /* first, so that no feature macro in mwrp.h could take effect */
#include <stdlib.h>
#include <string.h>

#include "mwrp.h"

static const char *run_dir;
static mwrp_gate *gate;
static mwrp_error error;
static mwrp_delete taken[1 << 14];
static int64_t n_taken;
static char text_of_answer[2048];

/* Under the sanitizers, any allocation in a call but open ends the program. */
static volatile bool may_allocate = true;
#ifdef SANITIZED
int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void *, size_t), void (*)(const volatile void *));
static void on_malloc(const volatile void *p, size_t size) { (void)p, (void)size; if (!may_allocate) abort(); }
static void on_free(const volatile void *p) { (void)p; }
#endif

#define FORMAT(...) (snprintf(text_of_answer, sizeof text_of_answer, __VA_ARGS__), text_of_answer)
#define IS(word) (strcmp(verb, word) == 0)

/* Every other call tries its usual case alone first, which must make no difference. */
#define ASK(name, ...) (seq % 2 == 1 && name##_at_once(__VA_ARGS__) ? MWRP_ACCEPTED : name(__VA_ARGS__))
#define REPORT(name, ...) (seq % 2 == 1 && name##_at_once(__VA_ARGS__) ? false : name(__VA_ARGS__))

static const char *truth(bool b) { return b ? "true" : "false"; }

static const char *outcome(bool ok) {
    static const char *const words[] = {"ok", "no-daemon: ", "replaced: ", "error: ", "pending: "};
    if (ok != (error.status == MWRP_OK)) abort();
    return FORMAT("%s%s", words[error.status], error.message);
}

/* Writes a cause, with its time as an age. */
static const char *describe(const mwrp_cause *c, int64_t now, char text[256]) {
    char age[32] = "-";
    if (c->time_ns != 0) snprintf(age, sizeof age, "%" PRId64, now - c->time_ns);
    snprintf(text, 256, "(%" PRIu64 " %s %" PRIu64 " %" PRIu64 " %" PRId64 " %s %s)", c->trigger, mwrp_count_string(c->count), c->value, c->limit,
             c->period_ns, mwrp_action_string(c->action), age);
    return text;
}

static const char *call(const char *verb, uint64_t seq, int64_t at, const int64_t *n, const char *text) {
    static char name[MWRP_NAME_SIZE], causes[2][256];
    mwrp_unit unit = (mwrp_unit)n[0], contra = (mwrp_unit)n[1];
    if (IS("open")) {
        mwrp_options options = {.name = text, .max_wait_ns = n[0], .new_sequence = n[1] != 0};
        may_allocate = true, n_taken = 0;
        return outcome((gate = mwrp_open(run_dir, &options, &error)) != NULL);
    }
    if (IS("close")) return mwrp_close(gate), gate = NULL, "ok";
    if (IS("lookup")) return (unit = mwrp_lookup(gate, text, &error)) != 0 ? FORMAT("%" PRIu32, unit) : outcome(false);
    if (IS("try-lookup")) return (unit = mwrp_try_lookup(gate, text, &error)) != 0 ? FORMAT("%" PRIu32, unit) : outcome(false);
    if (IS("name")) return mwrp_name(gate, unit, name);
    if (IS("order")) return mwrp_verdict_string(ASK(mwrp_order, gate, unit, (mwrp_book)n[1], at, seq));
    if (IS("cross")) return mwrp_verdict_string(ASK(mwrp_cross, gate, unit, contra, (mwrp_book)n[2], at, seq));
    if (IS("fill")) return truth(REPORT(mwrp_fill, gate, unit, (mwrp_book)n[1], (uint32_t)n[2], at, seq));
    if (IS("cross-fill")) return truth(REPORT(mwrp_cross_fill, gate, unit, contra, (mwrp_book)n[2], (uint32_t)n[3], at, seq));
    if (IS("order-sized")) return mwrp_verdict_string(ASK(mwrp_order_sized, gate, unit, (mwrp_book)n[1], (uint64_t)n[2], (uint64_t)n[3], at, seq));
    if (IS("cross-sized")) return mwrp_verdict_string(ASK(mwrp_cross_sized, gate, unit, contra, (mwrp_book)n[2], (uint64_t)n[3], (uint64_t)n[4], at, seq));
    if (IS("modify")) return mwrp_verdict_string(mwrp_modify(gate, unit, (uint64_t)n[1], (uint64_t)n[2], at));
    if (IS("reduce")) return mwrp_verdict_string(mwrp_reduce(gate, unit, at));
    if (IS("fill-valued")) return truth(REPORT(mwrp_fill_valued, gate, unit, (mwrp_book)n[1], (uint32_t)n[2], (uint64_t)n[3], at, seq));
    if (IS("cross-fill-valued")) return truth(REPORT(mwrp_cross_fill_valued, gate, unit, contra, (mwrp_book)n[2], (uint32_t)n[3], (uint64_t)n[4], at, seq));
    if (IS("quote")) return mwrp_verdict_string(ASK(mwrp_quote, gate, unit));
    if (IS("curtail")) return truth(mwrp_curtail(gate, unit, at, seq));
    if (IS("price")) return mwrp_verdict_string(mwrp_check_price(gate, unit, (mwrp_side)n[1], n[2], n[3]));
    if (IS("next")) {
        mwrp_delete request;
        if (!mwrp_next_delete(gate, &request)) return "none";
        taken[n_taken++] = request;
        return FORMAT("%s %s", mwrp_delete_kind_string(request.kind), mwrp_name(gate, request.unit, name));
    }
    if (IS("ack")) {
        if (n[0] < n_taken) mwrp_acknowledge(gate, taken[n_taken - 1 - n[0]]);
        return "ok";
    }
    if (IS("ack-only")) {
        if (n[0] < n_taken) mwrp_acknowledge_only(gate, taken[n_taken - 1 - n[0]]);
        return "ok";
    }
    if (IS("why")) {
        mwrp_standing s;
        mwrp_why(gate, unit, &s);
        return FORMAT("%s%s %s quotes %s %s", s.unlisted ? "unlisted " : "", mwrp_state_string(s.state), describe(&s.cause, at, causes[0]),
                      s.quotes_removed ? "removed" : "open", describe(&s.quotes_cause, at, causes[1]));
    }
    if (IS("caps")) {
        uint64_t quantity, value;
        mwrp_caps(gate, unit, at, &quantity, &value);
        return FORMAT("%" PRId64 " %" PRId64, (int64_t)quantity, (int64_t)value);
    }
    if (IS("notice")) {
        mwrp_notice notice;
        if (!mwrp_next_notice(gate, &notice)) return "none";
        return FORMAT("%s %s %s", mwrp_notice_kind_string(notice.kind), mwrp_name(gate, notice.unit, name), describe(&notice.cause, at, causes[0]));
    }
    if (IS("kill")) return outcome(mwrp_kill(gate, unit, (mwrp_action)n[1], at, seq, &error) == MWRP_OK);
    if (IS("last")) return FORMAT("%" PRIu64, mwrp_last_seq(gate));
    if (IS("sync")) return truth(mwrp_sync(gate));
    if (IS("check")) return outcome(mwrp_check(gate, &error) == MWRP_OK);
    abort();
}

int main(int argc, char **argv) {
#ifdef SANITIZED
    if (!__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free)) return 1;
#endif
    run_dir = argv[argc - 1];
    for (char line[4096]; fgets(line, sizeof line, stdin) != NULL;) {
        int64_t n[8] = {0};
        char *at = strchr(line, ' '), *text = strchr(line, '\t');
        *at++ = *text++ = '\0';
        text[strlen(text) - 1] = '\0';
        for (int i = 0; i < 8; i++) n[i] = strtoll(at, &at, 10);
        for (int64_t i = 0; i < n[0]; i++) {
            may_allocate = false;
            const char *answer = call(line, (uint64_t)(n[1] + i), n[2], n + 3, text);
            may_allocate = true;
            printf("%s\t", answer);
        }
        putchar('\n');
        fflush(stdout);
    }
    mwrp_close(gate);
    return 0;
}
