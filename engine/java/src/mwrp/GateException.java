package mwrp;

import java.io.IOException;

/** Says why a call on a {@link Gate} failed, in words for the log. Its subclasses are the failures that an engine can mend. */
public class GateException extends IOException {
    private static final long serialVersionUID = 1;

    GateException(String message) {
        super(message);
    }
}
