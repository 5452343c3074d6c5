#include "mwrp.h"
#include "mwrp.h"

int trade(mwrp_gate *gate) { return mwrp_order(gate, 1, MWRP_SIMPLE, 0, 1) != MWRP_ACCEPTED; }
