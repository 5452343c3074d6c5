package mwrp;

/** A request to cancel what one unit has resting. Only {@link Gate#nextDelete} makes one, and only that gate takes it back. */
public final class Delete {
    final Gate gate;
    final int kindCode; // kept as it came, since an UNKNOWN kind must go back to the library unchanged
    final long number;
    private final int unit;

    Delete(Gate gate, int unit, int kindCode, long number) {
        this.gate = gate;
        this.unit = unit;
        this.kindCode = kindCode;
        this.number = number;
    }

    /** {@return the unit whose orders or quotes are to be cancelled} */
    public int unit() {
        return unit;
    }

    /** {@return which of them} */
    public DeleteKind kind() {
        return DeleteKind.of(kindCode);
    }

    @Override
    public String toString() {
        return "Delete[unit=" + unit + ", kind=" + kind() + "]";
    }
}
