package mwrp;

/** The sums that limits are set on. Mercury has the two totals in place of the first five. Later releases may add counts. */
public enum Count {
    // The order is that of mwrp_count in mwrp.h, and UNKNOWN stays last.

    /** There is no cause, or the daemon has not given it. */
    NONE,
    /** Orders in the regular book. */
    ORDERS_SIMPLE,
    /** Complex orders with options legs only. */
    ORDERS_COMPLEX,
    /** Complex orders with a stock leg. */
    ORDERS_STOCK,
    /** Contracts executed in the regular book. */
    CONTRACTS_SIMPLE,
    /** Contracts executed by complex orders with options legs only. */
    CONTRACTS_COMPLEX,
    /** The times that a market maker's quotes were pulled in one class. */
    CURTAILMENTS,
    /** Orders, on a market that counts its books together. */
    ORDERS_TOTAL,
    /** Contracts executed, on a market that counts its books together. */
    CONTRACTS_TOTAL,
    /** The Kill Switch, in the hands of Market Operations or of the member. */
    MANUAL,
    /** Executions, whatever their size. */
    TRADES,
    /** The value of executions. */
    NOTIONAL,
    /** A count that is newer than this jar. */
    UNKNOWN;

    private static final Count[] BY_CODE = values();

    static Count of(int code) {
        return Enums.decode(BY_CODE, code);
    }

    /** {@return the word for logs, such as "orders-simple"} */
    @Override
    public String toString() {
        return Enums.word(this);
    }
}
