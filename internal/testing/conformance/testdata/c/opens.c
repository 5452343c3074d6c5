#include <stdio.h>
#include <time.h>

#include "mwrp.h"

int trade(mwrp_gate *gate);

int main(int argc, char **argv) {
    mwrp_options options = {"two", 0, false, false};
    mwrp_error error;
    mwrp_gate *gate = mwrp_open(argv[argc - 1], &options, &error);
    return gate ? trade(gate) : puts(error.message);
}
