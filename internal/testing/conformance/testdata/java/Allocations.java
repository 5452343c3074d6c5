package mwrp;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.temporal.ChronoUnit;
import java.util.function.IntFunction;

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
            measure("checkPrice", unit, u -> gate.checkPrice(u, Side.BUY, 100, Gate.NO_PRICE));
            measure("order", unit, u -> gate.order(u, Book.SIMPLE, time, ++seq));
            measure("orderSized", unit, u -> gate.orderSized(u, Book.SIMPLE, 1000, 1000, time, ++seq));
            measure("cross", unit, u -> gate.cross(u, other, Book.SIMPLE, time, ++seq));
            measure("crossSized", unit, u -> gate.crossSized(u, other, Book.SIMPLE, 1000, 1000, time, ++seq));
            measure("modify", unit, u -> gate.modify(u, 1000, 1000, time));
            measure("reduce", unit, u -> gate.reduce(u, time));
            measure("fill", unit, u -> gate.fill(u, Book.SIMPLE, contracts(u), time, ++seq));
            measure("fillValued", unit, u -> gate.fillValued(u, Book.SIMPLE, contracts(u), 1000, time, ++seq));
            measure("crossFill", unit, u -> gate.crossFill(u, other, Book.SIMPLE, contracts(u), time, ++seq));
            measure("crossFillValued", unit, u -> gate.crossFillValued(u, other, Book.SIMPLE, contracts(u), 1000, time, ++seq));
            measure("quote", unit, u -> gate.quote(u));
            measure("curtail", unit, _ -> gate.curtail(unit, time, ++seq)); // it has no second function
            measure("nextDelete", unit, _ -> gate.nextDelete());
            measure("nextNotice", unit, _ -> gate.nextNotice());
            int blocked = gate.lookup("BD1");
            gate.kill(blocked, Action.BLOCK, time, ++seq);
            measure("order", blocked, u -> gate.order(u, Book.SIMPLE, time, ++seq));
            measure("name", unit, u -> gate.name(u));
        }
    }

    /** A fill for unit 0 would be garbage to the daemon, unless it has no contracts. */
    private static long contracts(int unit) {
        return unit == 0 ? 0 : 1;
    }

    /**
     * The JVM links a function of the library at its first use, and specializes its handle at the 128th. A call uses its second
     * function only when it has no lease, which depends on the daemon's timing. A call for unit 0 always does, so each turn makes one.
     */
    private static void measure(String name, int unit, IntFunction<Object> call) {
        long bytes = 0;
        Object answer = null;
        for (int pass = 0; pass < 2; pass++) { // the first only warms up
            long before = THREADS.getCurrentThreadAllocatedBytes();
            for (int i = 0; i < 1000; i++) {
                call.apply(0);
                answer = call.apply(unit);
            }
            bytes = THREADS.getCurrentThreadAllocatedBytes() - before;
        }
        System.out.println(name + " " + answer + " " + bytes);
    }
}
