package mwrp;

/**
 * The answer to an order, a cross, a modification or a quote. Anything but {@link #ACCEPTED} was not counted by this call.
 * Later releases may add verdicts, so a switch needs a default that rejects.
 */
public enum Verdict {
    // The order is that of mwrp_verdict in mwrp.h, and UNKNOWN stays last.

    /** It may go in. */
    ACCEPTED,
    /** The unit has exceeded a limit. */
    LIMIT,
    /** Market Operations, or the member itself, has used the Kill Switch. */
    KILL,
    /** It needed the daemon, which did not answer in time. */
    UNAVAILABLE,
    /** It is priced too far through the opposite side. */
    PRICE,
    /** The engine has yet to acknowledge the unit's delete request. */
    DELETE_PENDING,
    /** Its sequence number was dealt with before the gate was opened. The verdict of that time stands. */
    DUPLICATE,
    /** The unit does not exist. */
    INVALID,
    /** Its quantity or its value is above a cap, or has one and is not stated. The unit stays open. */
    CAP,
    /** No table lists the unit, and the exchange refuses such units. */
    UNLISTED,
    /** A library that is newer than this jar has rejected it, for a reason that has no name here. */
    UNKNOWN;

    private static final Verdict[] BY_CODE = values();

    static Verdict of(int code) {
        return Enums.decode(BY_CODE, code);
    }

    /** {@return the word for logs, such as "delete-pending"} */
    @Override
    public String toString() {
        return Enums.word(this);
    }
}
