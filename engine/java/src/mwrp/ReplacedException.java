package mwrp;

/** The daemon has replaced its regions, so this gate will never be served again. Close it, open another and look the units up again. */
public final class ReplacedException extends GateException {
    private static final long serialVersionUID = 1;

    ReplacedException(String message) {
        super(message);
    }
}
