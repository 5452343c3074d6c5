package mwrp;

/** Whether a unit may enter orders. Only Market Operations can open a unit again. */
public enum State {
    // The order is that of mwrp_state in mwrp.h, and UNKNOWN stays last.

    /** It may. */
    OPEN,
    /** Its new orders are rejected. */
    BLOCKED,
    /** Its new orders are rejected, and its Day orders are cancelled. */
    DAY_DELETED,
    /** Its new orders are rejected, and all its orders are cancelled. */
    DELETED,
    /** The unit does not exist, the daemon has replaced its regions, or the state is newer than this jar. */
    UNKNOWN;

    private static final State[] BY_CODE = values();

    static State of(int code) {
        return Enums.decode(BY_CODE, code);
    }

    /** {@return the word for logs, such as "day-deleted"} */
    @Override
    public String toString() {
        return Enums.word(this);
    }
}
