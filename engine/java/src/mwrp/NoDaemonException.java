package mwrp;

/** No daemon is running. A gate that is open goes on by itself when the daemon is back. */
public final class NoDaemonException extends GateException {
    private static final long serialVersionUID = 1;

    NoDaemonException(String message) {
        super(message);
    }
}
