package mwrp;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.temporal.ChronoUnit;
import java.util.function.Supplier;

/**
 * Prints the bytes that this thread allocates in a thousand of each call, and the call's last answer. Run it with -Xint:
 * no compiler can then hide an allocation, or make one at a moment of its own choosing, so the figures are exact.
 */
final class Allocations {
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    private static long seq;

    public static void main(String[] args) throws GateException {
        long time = Long.parseLong(args[0]);
        try (Gate gate = Gate.open(Path.of(args[1]), Options.DEFAULT.withMaxWait(ChronoUnit.FOREVER.getDuration()))) {
            int unit = gate.lookup("G1");
            int other = gate.lookup("G2");
            measure("checkPrice", () -> gate.checkPrice(unit, Side.BUY, 100, Gate.NO_PRICE));
            measure("order", () -> gate.order(unit, Book.SIMPLE, time, ++seq));
            measure("orderSized", () -> gate.orderSized(unit, Book.SIMPLE, 1000, 1000, time, ++seq));
            measure("cross", () -> gate.cross(unit, other, Book.SIMPLE, time, ++seq));
            measure("crossSized", () -> gate.crossSized(unit, other, Book.SIMPLE, 1000, 1000, time, ++seq));
            measure("modify", () -> gate.modify(unit, 1000, 1000, time));
            measure("reduce", () -> gate.reduce(unit, time));
            measure("fill", () -> gate.fill(unit, Book.SIMPLE, 1, time, ++seq));
            measure("fillValued", () -> gate.fillValued(unit, Book.SIMPLE, 1, 1000, time, ++seq));
            measure("crossFill", () -> gate.crossFill(unit, other, Book.SIMPLE, 1, time, ++seq));
            measure("crossFillValued", () -> gate.crossFillValued(unit, other, Book.SIMPLE, 1, 1000, time, ++seq));
            measure("quote", () -> gate.quote(unit));
            measure("curtail", () -> gate.curtail(unit, time, ++seq));
            measure("nextDelete", gate::nextDelete);
            measure("nextNotice", gate::nextNotice);
            int blocked = gate.lookup("BD1");
            gate.kill(blocked, Action.BLOCK, time, ++seq);
            measure("order", () -> gate.order(blocked, Book.SIMPLE, time, ++seq));
            measure("name", () -> gate.name(unit));
        }
    }

    private static void measure(String name, Supplier<Object> call) {
        long bytes = 0;
        Object answer = null;
        for (int pass = 0; pass < 2; pass++) { // in the first the JVM links the call, and specializes its handle
            long before = THREADS.getCurrentThreadAllocatedBytes();
            for (int i = 0; i < 1000; i++) {
                answer = call.get();
            }
            bytes = THREADS.getCurrentThreadAllocatedBytes() - before;
        }
        System.out.println(name + " " + answer + " " + bytes);
    }
}
