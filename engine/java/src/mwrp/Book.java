package mwrp;

/** The order book of an order or an execution. */
public enum Book {
    // The order is that of mwrp_book in mwrp.h.

    /** The regular book. */
    SIMPLE,
    /** Complex orders with options legs only. */
    COMPLEX,
    /** Complex orders with a stock leg. */
    STOCK
}
