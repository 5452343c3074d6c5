package mwrp;

import java.util.Locale;

/** What the enums that come from the library share. */
final class Enums {
    private Enums() {}

    /** Returns the constant at an index. One that a later library adds is the last constant, which is UNKNOWN. */
    static <E> E decode(E[] constants, int index) {
        return constants[index >= 0 && index < constants.length ? index : constants.length - 1];
    }

    /** Spells a constant as the other clients and mwrpctl do. */
    static String word(Enum<?> constant) {
        return constant.name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
