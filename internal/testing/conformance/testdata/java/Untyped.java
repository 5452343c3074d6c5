package mwrp;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;

/**
 * The mistakes in the scenarios that Java's types rule out: a book that does not exist, and a name that is not UTF-8.
 * They go to the library through the client's own handles, so that the steps after them find what they expect.
 */
final class Untyped {
    private Untyped() {}

    static int lookup(Gate gate, byte[] name) throws Throwable {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment error = arena.allocate(Structs.ERROR);
            int unit = (int) Functions.LOOKUP.invokeExact(gate.address, arena.allocateFrom(JAVA_BYTE, Arrays.copyOf(name, name.length + 1)), error);
            if (unit == 0) {
                throw Structs.exception(error);
            }
            return unit;
        }
    }

    static Verdict order(Gate gate, int unit, int book, long time, long seq) throws Throwable {
        return Verdict.of((int) Functions.ORDER.invokeExact(gate.address, unit, book, time, seq));
    }

    static boolean fill(Gate gate, int unit, int book, int contracts, long time, long seq) throws Throwable {
        return (boolean) Functions.FILL.invokeExact(gate.address, unit, book, contracts, time, seq);
    }
}
