package mwrp;

/** What a {@link Delete} cancels. */
public enum DeleteKind {
    // The order is that of mwrp_delete_kind in mwrp.h, and UNKNOWN stays last.

    /** Every order. */
    ALL,
    /** Day orders. Good-till-cancelled ones stay. */
    DAY,
    /** Every quote. */
    QUOTES,
    /** A kind from a library that is newer than this jar. To cancel every order and every quote is safe. */
    UNKNOWN;

    private static final DeleteKind[] BY_CODE = values();

    static DeleteKind of(int code) {
        return Enums.decode(BY_CODE, code);
    }

    /** {@return the word for logs, such as "day"} */
    @Override
    public String toString() {
        return Enums.word(this);
    }
}
