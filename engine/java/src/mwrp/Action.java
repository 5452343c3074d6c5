package mwrp;

/** What a trigger or a kill does. */
public enum Action {
    // The order is that of mwrp_action in mwrp.h, and UNKNOWN stays last.

    /** There is no cause, or the daemon has not given it. */
    NONE,
    /** Rejects new orders. */
    BLOCK,
    /** Rejects new orders, and cancels Day orders. */
    DELETE_DAY_AND_BLOCK,
    /** Rejects new orders, and cancels all orders. */
    DELETE_AND_BLOCK,
    /** Shuts nothing. */
    NOTIFY,
    /** Rejects new quotes, and cancels those that stand. */
    REMOVE_QUOTES,
    /** An action that is newer than this jar. */
    UNKNOWN;

    private static final Action[] BY_CODE = values();

    static Action of(int code) {
        return Enums.decode(BY_CODE, code);
    }

    /** {@return the word for logs, such as "delete-and-block"} */
    @Override
    public String toString() {
        return Enums.word(this);
    }
}
