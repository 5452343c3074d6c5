package mwrp;

import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;

/** An engine's choices. They are immutable: start from {@link #DEFAULT}, and keep what each method returns. */
public final class Options {
    /** The choices that suit a lone engine. */
    public static final Options DEFAULT = new Options("engine", 0, false, false);

    final String name;
    final long maxWaitNanos; // 0 leaves it to the exchange
    final boolean yields;
    final boolean newSequence;

    private Options(String name, long maxWaitNanos, boolean yields, boolean newSequence) {
        this.name = name;
        this.maxWaitNanos = maxWaitNanos;
        this.yields = yields;
        this.newSequence = newSequence;
    }

    /**
     * {@return these options with the name that tells this engine from the others on the daemon}
     * A restarted or backup engine uses the same one. The default is "engine".
     *
     * @param name up to 63 letters, digits, dots, dashes and underscores
     */
    public Options withName(String name) {
        return new Options(Objects.requireNonNull(name, "name"), maxWaitNanos, yields, newSequence);
    }

    /**
     * {@return these options with a bound on how long one call waits} The default is the exchange's {@code max_wait}.
     *
     * @param maxWait the bound; {@code ChronoUnit.FOREVER.getDuration()} is for tests and replays
     * @throws IllegalArgumentException if it is zero or negative
     */
    public Options withMaxWait(Duration maxWait) {
        if (!maxWait.isPositive()) {
            throw new IllegalArgumentException("the longest wait is " + maxWait + ": expected more than zero");
        }
        // The conversion stops at Long.MAX_VALUE, which is MWRP_FOREVER.
        return new Options(name, TimeUnit.NANOSECONDS.convert(maxWait), yields, newSequence);
    }

    /**
     * {@return these options with a choice of how to wait} By default the gate yields only on a single core.
     *
     * @param yields whether to give the core up during a wait, where the engine and the daemon may share one
     */
    public Options withYield(boolean yields) {
        return new Options(name, maxWaitNanos, yields, newSequence);
    }

    /**
     * {@return these options with a choice of where the sequence numbers start} By default they go on from {@link Gate#lastSeq}.
     *
     * @param newSequence whether they start afresh, so that none is taken for a duplicate. An engine that starts again from 1 without
     *     this has its first orders refused, its first fills ignored, and a member's kill refused
     */
    public Options withNewSequence(boolean newSequence) {
        return new Options(name, maxWaitNanos, yields, newSequence);
    }
}
