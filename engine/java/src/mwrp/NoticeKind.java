package mwrp;

/** What a {@link Notice} says. Later releases may add kinds, which an engine can ignore. */
public enum NoticeKind {
    // The order is that of mwrp_notice_kind in mwrp.h, and UNKNOWN stays last.

    /** The unit has entered {@link State#BLOCKED}. */
    BLOCKED,
    /** The unit has entered {@link State#DAY_DELETED}. */
    DAY_DELETED,
    /** The unit has entered {@link State#DELETED}. */
    DELETED,
    /** The unit may enter orders again. */
    RELEASED,
    /** The unit may not quote. */
    QUOTES_REMOVED,
    /** The unit may quote again. */
    QUOTES_RELEASED,
    /** A count of the unit's program has passed its warning level. */
    WARNING,
    /** A count of the unit's program has passed a limit whose action is {@link Action#NOTIFY}. */
    EXCEEDED,
    /** Notices were overwritten, so the next ones give the state of each unit that changed meanwhile. This one has no unit. */
    MISSED,
    /** A kind that is newer than this jar. */
    UNKNOWN;

    private static final NoticeKind[] BY_CODE = values();

    static NoticeKind of(int code) {
        return Enums.decode(BY_CODE, code - 1); // the header counts from 1
    }

    /** {@return the word for logs, such as "quotes-removed"} */
    @Override
    public String toString() {
        return Enums.word(this);
    }
}
