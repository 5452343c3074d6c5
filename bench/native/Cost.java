import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import mwrp.Book;
import mwrp.Gate;
import mwrp.Options;
import mwrp.Verdict;

/**
 * gate.c's measurement, through the Java client. Takes CPU RUN-DIR UNITS. For each line of its input, which is
 * a number of laps, it makes one round and prints what gate.c does. It stays between rounds, to keep its compiled code.
 */
final class Cost {
    private static final int BLOCK_ORDERS = 500, TURN_BLOCKS = 24, BOOK_WORDS = (256 << 10) / 8, FILL_SIZE = 5;
    private static final long[] BOOK = new long[BOOK_WORDS];

    private static Gate gate;
    private static int units, draw = 1;
    private static long seq, state = 1;

    private interface Check {
        boolean admits(int unit, long time);
    }

    /** With five classes behind one call the compiler inlines none, so they are called through pointers, as C's are. */
    private static final Check[] CHECKS = {
        (unit, time) -> true,
        (unit, time) -> gate.order(unit + 1, Book.SIMPLE, time, ++seq) == Verdict.ACCEPTED,
        (unit, time) -> !gate.fill(unit + 1, Book.SIMPLE, FILL_SIZE, time, ++seq),
        (unit, time) -> gate.cross(unit + 1, units - unit, Book.SIMPLE, time, ++seq) == Verdict.ACCEPTED,
        (unit, time) -> !gate.crossFill(unit + 1, units - unit, Book.SIMPLE, FILL_SIZE, time, ++seq),
    };

    public static void main(String[] args) throws Throwable {
        pin(Integer.parseInt(args[0]));
        units = Integer.parseInt(args[2]);
        Options options = Options.DEFAULT.withName("c").withMaxWait(Duration.ofMinutes(1)).withNewSequence(true); // gate.c's seat
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = in.readLine()) != null; ) {
            String figures;
            try (Gate opened = Gate.open(Path.of(args[1]), options)) {
                gate = opened;
                figures = round(Integer.parseInt(line));
            }
            System.out.println(figures); // only now, since gate.c may take the seat at once
        }
    }

    private static String round(int laps) {
        seq = 0;
        double[][] added = new double[CHECKS.length][laps];
        for (int lap = 0; lap < laps; lap++) {
            boolean checkFirst = lap % 2 == 1;
            for (int k = 1; k < CHECKS.length; k++) {
                double first = turn(CHECKS[checkFirst ? k : 0]), second = turn(CHECKS[checkFirst ? 0 : k]);
                added[k][lap] = checkFirst ? first - second : second - first;
            }
        }
        StringBuilder figures = new StringBuilder().append(seq);
        for (int k = 1; k < CHECKS.length; k++) {
            figures.append(' ').append(median(added[k]));
        }
        return figures.toString();
    }

    private static double turn(Check check) {
        double[] times = new double[TURN_BLOCKS];
        for (int b = 0; b < TURN_BLOCKS; b++) {
            Instant now = Instant.now();
            times[b] = block(check, now.getEpochSecond() * 1_000_000_000 + now.getNano());
        }
        return median(Arrays.copyOfRange(times, TURN_BLOCKS / 3, TURN_BLOCKS));
    }

    private static double block(Check check, long time) {
        long start = System.nanoTime();
        for (int i = 0; i < BLOCK_ORDERS; i++) {
            draw = draw * 1664525 + 1013904223;
            if (!check.admits((int) ((Integer.toUnsignedLong(draw) * units) >>> 32), time + i)) {
                throw new IllegalStateException("an order under its limit was refused");
            }
            match();
        }
        return (double) (System.nanoTime() - start) / BLOCK_ORDERS;
    }

    private static void match() {
        long x = state;
        for (int i = 0; i < 8; i++) {
            x = x * 6364136223846793005L + 1442695040888963407L;
            int entry = (int) (x >>> 40) & (BOOK_WORDS - 1);
            x += BOOK[entry];
            BOOK[entry] = x;
        }
        state = x;
    }

    private static double median(double[] values) {
        Arrays.sort(values);
        return (values[values.length / 2] + values[(values.length - 1) / 2]) / 2;
    }

    /** Pins this thread, and leaves the JVM's others where they are. */
    @SuppressWarnings("restricted")
    private static void pin(int cpu) throws Throwable {
        Linker linker = Linker.nativeLinker();
        MethodHandle setAffinity = linker.downcallHandle(linker.defaultLookup().find("sched_setaffinity").orElseThrow(),
                FunctionDescriptor.of(ValueLayout.JAVA_INT, ValueLayout.JAVA_INT, ValueLayout.JAVA_LONG, ValueLayout.ADDRESS));
        MemorySegment cores = Arena.global().allocate(ValueLayout.JAVA_LONG, cpu / Long.SIZE + 1);
        cores.setAtIndex(ValueLayout.JAVA_LONG, cpu / Long.SIZE, 1L << (cpu % Long.SIZE));
        if ((int) setAffinity.invokeExact(0, cores.byteSize(), cores) != 0) {
            throw new IllegalStateException("cannot run on core " + cpu);
        }
    }
}
