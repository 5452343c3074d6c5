package mwrp;

/** The side of an order. */
public enum Side {
    // The order is that of mwrp_side in mwrp.h.

    /** An order to buy. */
    BUY,
    /** An order to sell. */
    SELL
}
