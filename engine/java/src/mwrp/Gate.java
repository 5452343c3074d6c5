package mwrp;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.atomic.AtomicReference;

/**
 * One engine's connection to the daemon.
 *
 * <p>Open a gate, look each business unit up once, and then make one call for each order, cross, modification and execution.
 * Poll {@link #nextDelete} and {@link #nextNotice} between messages. Those calls allocate nothing, unless a poll has something to give.
 * {@link #why}, {@link #caps}, {@link #name} and the lookups make a few small objects.
 * Every counted call takes the engine's own timestamp, and a sequence number that rises with each call. Triggers quote both.
 *
 * <p>Only one thread may use a gate at a time, and that includes {@link #close}. Otherwise counts are lost, and the JVM may crash.
 * With assertions enabled, a thread that finds another inside gets an {@link AssertionError}.
 *
 * <p>A call that waits for the daemon holds up only its own thread, and never a garbage collection. An interrupt does not end the
 * wait, and a virtual thread keeps its carrier meanwhile.
 *
 * <p>The JVM links each call at its first use, which allocates and takes milliseconds, and compiles it after many thousands. So warm
 * the engine up before the open. Also make each kind of order, cross and quote a few hundred times with unit 0, and each kind of
 * fill with 0 contracts. Those count nothing, and take the path that a call otherwise takes only when it has no lease.
 *
 * <p>A call on a closed gate throws {@link IllegalStateException}, and a null argument {@link NullPointerException}. A negative
 * quantity or value other than {@link #NOT_STATED}, or contracts outside 0 to 2<sup>32</sup> - 1, throw
 * {@link IllegalArgumentException}. Such a call counts nothing.
 */
public final class Gate implements AutoCloseable {
    /** A quantity or a value that is not stated, such as the value of a market order. An order is rejected if that figure has a cap. */
    public static final long NOT_STATED = -1;

    /** The opposite price when that side of the book is empty. */
    public static final long NO_PRICE = Long.MIN_VALUE;

    /** The most that one fill adds to the count notional. */
    public static final long MAX_VALUE = 1_000_000_000_000L;

    /** Whether threads are watched. That takes an atomic instruction for each call, so it is left to tests. */
    private static final boolean WATCHED = Gate.class.desiredAssertionStatus();

    private final AtomicReference<Thread> inside = new AtomicReference<>();

    /** Where the library writes a call's answer. The error is the largest. Any thread may use this memory, and the collector frees it. */
    private final MemorySegment answer = Arena.ofAuto().allocate(Structs.ERROR.byteSize(), Long.BYTES);

    /** The library's gate, or 0 once that is freed. */
    long address;

    private Gate() {}

    /**
     * Attaches to a daemon with {@link Options#DEFAULT}.
     *
     * @param runDir the daemon's run directory
     * @return a gate, which holds the engine's seat until it is closed or the process ends
     * @throws GateException as {@link #open(Path, Options)} does
     */
    public static Gate open(Path runDir) throws GateException {
        return open(runDir, Options.DEFAULT);
    }

    /**
     * Attaches to a daemon. Blocks, counts and unacknowledged delete requests from an earlier engine of the same name stay in force,
     * and such an engine can come back while the daemon is down, unless the daemon had freed its seat. It does that once
     * the engine has been gone for a second while another runs.
     *
     * <p>The first call loads the library. That is the file that the system property {@code mwrp.library} names; or else the first
     * libmwrp.so.1 in {@code java.library.path}; or else the one that the system's loader finds. A library that is newer than this
     * jar is fine: a verdict, kind, state, count or action that the jar has no name for is {@code UNKNOWN}.
     *
     * @param runDir the daemon's run directory
     * @param options the engine's choices
     * @return a gate, which holds the engine's seat until it is closed or the process ends
     * @throws NoDaemonException if no daemon serves the directory
     * @throws GateException for any other refusal, such as a name that a running engine has
     * @throws UnsatisfiedLinkError if the library cannot be loaded, or is older than this jar
     */
    public static Gate open(Path runDir, Options options) throws GateException {
        Objects.requireNonNull(options, "options");
        String path = runDir.toFile().getAbsolutePath(); // which refuses a path of another file system
        Charset ofPaths = Charset.forName(System.getProperty("native.encoding"), UTF_8);
        Gate gate = new Gate();
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment directory = Structs.string(arena, "the run directory", path, ofPaths);
            gate.address = (long) Functions.OPEN.invokeExact(directory, Structs.options(arena, options), gate.answer);
            if (gate.address == 0) {
                throw Structs.exception(gate.answer);
            }
            return gate;
        } catch (GateException e) {
            throw e;
        } catch (Throwable t) {
            throw unchecked(t);
        }
    }

    /**
     * Finds a business unit. The daemon gives one that it does not know the default limits, unless the exchange refuses such units.
     * That may take two seconds, or the longest wait if that is longer, so call it when a session logs on and keep the result.
     *
     * @param name the unit's name, in any case
     * @return a small number from 1, which can index the engine's own tables and lasts as long as the gate
     * @throws GateException if the name is no good, as one with a NUL in it is, or the daemon does not answer or refuses it. It refuses
     *     a group's name, and a new name while it has no room for another unit or a failing disk cannot record one
     */
    public int lookup(String name) throws GateException {
        long gate = enter();
        try (Arena arena = Arena.ofConfined()) {
            int unit = (int) Functions.LOOKUP.invokeExact(gate, Structs.string(arena, "the unit's name", name, UTF_8), answer);
            if (unit == 0) {
                throw Structs.exception(answer);
            }
            return unit;
        } catch (GateException e) {
            throw e;
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #lookup} does, with no wait. Several names may be pending at once. They stay so while the daemon is down,
     * so give up on a session after a time of your own choosing.
     *
     * @param name the unit's name, in any case
     * @return the unit, or nothing if the daemon has yet to answer: then call it again between messages
     * @throws GateException if the name is no good, or the daemon refuses it
     */
    public OptionalInt tryLookup(String name) throws GateException {
        long gate = enter();
        try (Arena arena = Arena.ofConfined()) {
            int unit = (int) Functions.TRY_LOOKUP.invokeExact(gate, Structs.string(arena, "the unit's name", name, UTF_8), answer);
            if (unit == 0 && Structs.status(answer) != Structs.ERR_PENDING) {
                throw Structs.exception(answer);
            }
            return unit == 0 ? OptionalInt.empty() : OptionalInt.of(unit);
        } catch (GateException e) {
            throw e;
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Gives a unit's name, for messages.
     *
     * @param unit the unit, from {@link #lookup}
     * @return the name as it was first spelled, or an empty string if there is no such unit
     */
    public String name(int unit) {
        long gate = enter();
        try {
            MemorySegment _ = (MemorySegment) Functions.NAME.invokeExact(gate, unit, answer);
            return answer.getString(0);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Applies limit order price protection, if the exchange has turned it on. Call it before the order's own call, so that an order
     * that fails is not counted.
     *
     * @param unit the unit, from {@link #lookup}
     * @param side the order's side
     * @param price the order's limit price
     * @param opposite the best offer for a buy and the best bid for a sell, or {@link #NO_PRICE}
     * @return the verdict
     */
    public Verdict checkPrice(int unit, Side side, long price, long opposite) {
        long gate = enter();
        try {
            return Verdict.of((int) Functions.CHECK_PRICE.invokeExact(gate, unit, side.ordinal(), price, opposite));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Asks whether a unit may enter a new order. An order that is accepted has been counted. It states no size, so no cap applies to it.
     * Cancels need no call. The order that crosses a limit is accepted, and its delete request comes a moment later.
     *
     * @param unit the unit, from {@link #lookup}
     * @param book the book
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return the verdict
     */
    public Verdict order(int unit, Book book, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.ORDER_AT_ONCE.invokeExact(gate, unit, book.ordinal(), time, seq)) {
                return Verdict.ACCEPTED;
            }
            return Verdict.of((int) Functions.ORDER.invokeExact(gate, unit, book.ordinal(), time, seq));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #order} does, for an order that is also held against the caps of its unit's program. An order above a cap is
     * answered at once, and is not counted.
     *
     * @param unit the unit, from {@link #lookup}
     * @param book the book
     * @param quantity the contracts, every leg summed, or {@link #NOT_STATED}
     * @param value the value in the exchange's money unit, or {@link #NOT_STATED}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return the verdict
     */
    public Verdict orderSized(int unit, Book book, long quantity, long value, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.ORDER_SIZED_AT_ONCE.invokeExact(gate, unit, book.ordinal(), figure(quantity), figure(value), time, seq)) {
                return Verdict.ACCEPTED;
            }
            return Verdict.of((int) Functions.ORDER_SIZED.invokeExact(gate, unit, book.ordinal(), figure(quantity), figure(value), time, seq));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #order} does, for a cross or a two-sided auction. Both sides are accepted and counted, or neither.
     *
     * @param agency the unit of one side
     * @param contra the unit of the other side, which may be the same
     * @param book the book
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return the verdict on both sides
     */
    public Verdict cross(int agency, int contra, Book book, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.CROSS_AT_ONCE.invokeExact(gate, agency, contra, book.ordinal(), time, seq)) {
                return Verdict.ACCEPTED;
            }
            return Verdict.of((int) Functions.CROSS.invokeExact(gate, agency, contra, book.ordinal(), time, seq));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #cross} does, for a cross that is also held against the caps of both sides.
     *
     * @param agency the unit of one side
     * @param contra the unit of the other side, which may be the same
     * @param book the book
     * @param quantity the contracts, every leg summed, or {@link #NOT_STATED}
     * @param value the value in the exchange's money unit, or {@link #NOT_STATED}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return the verdict on both sides
     */
    public Verdict crossSized(int agency, int contra, Book book, long quantity, long value, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.CROSS_SIZED_AT_ONCE.invokeExact(gate, agency, contra, book.ordinal(), figure(quantity), figure(value), time, seq)) {
                return Verdict.ACCEPTED;
            }
            return Verdict.of((int) Functions.CROSS_SIZED.invokeExact(gate, agency, contra, book.ordinal(), figure(quantity), figure(value), time, seq));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Asks whether a unit may change a resting order, to this quantity and value. A figure that is not stated meets no cap.
     * Modifications are not counted, and so take no sequence number. An engine that never asks lets a blocked unit trade on, by raising
     * its resting orders.
     *
     * <p>It never waits. If the exchange lets only open units modify, and the unit's program may have breached a limit that the daemon
     * has yet to judge, the verdict is {@link Verdict#UNAVAILABLE}. An engine that would rather wait can call {@link #sync} and ask again.
     *
     * @param unit the unit, from {@link #lookup}
     * @param quantity the contracts, every leg summed, or {@link #NOT_STATED}
     * @param value the value in the exchange's money unit, or {@link #NOT_STATED}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @return the verdict
     */
    public Verdict modify(int unit, long quantity, long value, long time) {
        long gate = enter();
        try {
            return Verdict.of((int) Functions.MODIFY.invokeExact(gate, unit, figure(quantity), figure(value), time));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #modify} does, for a change that only lowers an order's quantity. No cap applies to it.
     *
     * @param unit the unit, from {@link #lookup}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @return the verdict
     */
    public Verdict reduce(int unit, long time) {
        long gate = enter();
        try {
            return Verdict.of((int) Functions.REDUCE.invokeExact(gate, unit, time));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Counts what one of a unit's orders has executed, as one trade with no value. Call it for each match, as that happens: no limit
     * can stop what a sweep has traded before it is reported. Executions of quotes need no call.
     *
     * <p>A fill is never refused or dropped. If it may be a breach, the call waits for the daemon to judge it. One of more than
     * 10<sup>9</sup> contracts is split, and each part is a trade. One of no contracts, or in {@link Book#STOCK}, counts nothing.
     * Any other for a unit that does not exist raises the alarm {@code garbage}.
     *
     * @param unit the unit, from {@link #lookup}
     * @param book the book
     * @param contracts the contracts executed, every leg summed
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return whether a delete request is waiting, in which case carry that out before the next match
     */
    public boolean fill(int unit, Book book, long contracts, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.FILL_AT_ONCE.invokeExact(gate, unit, book.ordinal(), unsigned(contracts), time, seq)) {
                return false;
            }
            return (boolean) Functions.FILL.invokeExact(gate, unit, book.ordinal(), unsigned(contracts), time, seq);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #fill} does, for an execution whose value counts too. A value above {@link #MAX_VALUE} counts as that, and one
     * that is not stated as 0.
     *
     * @param unit the unit, from {@link #lookup}
     * @param book the book
     * @param contracts the contracts executed, every leg summed
     * @param value the value in the exchange's money unit, or {@link #NOT_STATED}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return whether a delete request is waiting, in which case carry that out before the next match
     */
    public boolean fillValued(int unit, Book book, long contracts, long value, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.FILL_VALUED_AT_ONCE.invokeExact(gate, unit, book.ordinal(), unsigned(contracts), figure(value), time, seq)) {
                return false;
            }
            return (boolean) Functions.FILL_VALUED.invokeExact(gate, unit, book.ordinal(), unsigned(contracts), figure(value), time, seq);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #fill} does, for both sides of a trade in one book, under one sequence number.
     *
     * @param agency the unit of one side
     * @param contra the unit of the other side, which may be the same
     * @param book the book
     * @param contracts the contracts executed, every leg summed
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return whether a delete request is waiting, in which case carry that out before the next match
     */
    public boolean crossFill(int agency, int contra, Book book, long contracts, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.CROSS_FILL_AT_ONCE.invokeExact(gate, agency, contra, book.ordinal(), unsigned(contracts), time, seq)) {
                return false;
            }
            return (boolean) Functions.CROSS_FILL.invokeExact(gate, agency, contra, book.ordinal(), unsigned(contracts), time, seq);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #fillValued} does, for both sides of a trade in one book. The value counts for each.
     *
     * @param agency the unit of one side
     * @param contra the unit of the other side, which may be the same
     * @param book the book
     * @param contracts the contracts executed, every leg summed
     * @param value the value in the exchange's money unit, or {@link #NOT_STATED}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return whether a delete request is waiting, in which case carry that out before the next match
     */
    public boolean crossFillValued(int agency, int contra, Book book, long contracts, long value, long time, long seq) {
        long gate = enter();
        try {
            if ((boolean) Functions.CROSS_FILL_VALUED_AT_ONCE.invokeExact(gate, agency, contra, book.ordinal(), unsigned(contracts), figure(value), time, seq)) {
                return false;
            }
            return (boolean) Functions.CROSS_FILL_VALUED.invokeExact(gate, agency, contra, book.ordinal(), unsigned(contracts), figure(value), time, seq);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Asks whether a unit may enter a market maker's quote. Quotes are not counted.
     *
     * @param unit the unit, from {@link #lookup}
     * @return the verdict
     */
    public Verdict quote(int unit) {
        long gate = enter();
        try {
            if ((boolean) Functions.QUOTE_AT_ONCE.invokeExact(gate, unit)) {
                return Verdict.ACCEPTED;
            }
            return Verdict.of((int) Functions.QUOTE.invokeExact(gate, unit));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Counts one pulling of a unit's quotes in one class, for the Market Wide Speed Bump.
     *
     * @param unit the unit, from {@link #lookup}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return whether a delete request is waiting, in which case carry that out before the next match
     */
    public boolean curtail(int unit, long time, long seq) {
        long gate = enter();
        try {
            return (boolean) Functions.CURTAIL.invokeExact(gate, unit, time, seq);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Takes the next request to cancel a unit's resting orders or quotes. Every engine gets its own request for each unit of the
     * program, also for a unit that it has never looked up, and must acknowledge each. An enable does not withdraw a request. One that
     * is not acknowledged raises an alarm after 5 s, and comes again after a restart.
     *
     * @return the request, if there is one
     */
    public Optional<Delete> nextDelete() {
        long gate = enter();
        try {
            boolean found = (boolean) Functions.NEXT_DELETE.invokeExact(gate, answer);
            return found ? Optional.of(Structs.readDelete(answer, this)) : Optional.empty();
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Says that a request, and every one before it, has been carried out. Until then the unit cannot trade, even if it has been enabled.
     * An engine that can finish a later request before an earlier one must call {@link #acknowledgeOnly} instead.
     *
     * @param request a request that this gate gave
     * @throws IllegalArgumentException if another gate gave the request
     */
    public void acknowledge(Delete request) {
        long gate = enter();
        try {
            Functions.ACKNOWLEDGE.invokeExact(gate, struct(request));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Says that a request has been carried out, and nothing of other units' requests. They may be acknowledged in any order.
     *
     * <p>It frees the unit at once, and a restarted engine is not asked again. But the daemon records only how far all requests are
     * done. So until the earlier ones are, this one comes again after a reboot, new regions or a change of seat. Carry it out then too,
     * though that may cancel orders which the unit has entered since.
     *
     * @param request a request that this gate gave
     * @throws IllegalArgumentException if another gate gave the request
     */
    public void acknowledgeOnly(Delete request) {
        long gate = enter();
        try {
            Functions.ACKNOWLEDGE_ONLY.invokeExact(gate, struct(request));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Takes the next change of a unit's state, or warning. Every engine gets every unit's, in order. Two states that a unit reaches
     * within microseconds may give only the higher, and a market in shadow mode has notices only for kills.
     *
     * <p>A notice is dealt with once this is called again, and a restarted engine goes on from the first that was not. An engine that
     * is new, or has new regions or another seat, begins with a notice for each unit that is shut. It is not told of what was released
     * while it was away, so call {@link #why} when a session logs on.
     *
     * @return the notice, if there is one
     */
    public Optional<Notice> nextNotice() {
        long gate = enter();
        try {
            boolean found = (boolean) Functions.NEXT_NOTICE.invokeExact(gate, answer);
            return found ? Optional.of(Structs.readNotice(answer)) : Optional.empty();
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Explains a rejection, or tells a session that logs on where it stands. Straight after a breach it may wait a moment for the daemon
     * to say why. If the wait runs out, the state is still right, and the cause's count is {@link Count#NONE}.
     *
     * @param unit the unit, from {@link #lookup}
     * @return the unit's state, and the causes of it
     */
    public Standing why(int unit) {
        long gate = enter();
        try {
            Functions.WHY.invokeExact(gate, unit, answer);
            return Structs.readStanding(answer);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Explains {@link Verdict#CAP}. A planned cap holds from its time, with or without a daemon. The gate has room for four changes.
     * Where more are planned it knows the next two and the last, and between those the strictest holds until the daemon's clock has
     * caught up.
     *
     * @param unit the unit, from {@link #lookup}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @return the most that one of the unit's orders may have at that time
     */
    public Caps caps(int unit, long time) {
        long gate = enter();
        try {
            Functions.CAPS.invokeExact(gate, unit, time, answer, answer.asSlice(Long.BYTES));
            return new Caps(answer.get(JAVA_LONG, 0), answer.get(JAVA_LONG, Long.BYTES));
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Passes on the member's own Kill Switch, from one of a unit's sessions. It shuts that unit alone, and is audited as the member's.
     * If this returns at all, the kill is taken and this engine refuses the unit. It is the engine's job to know that the session
     * speaks for the unit. A kill of a unit that is shut already raises no trigger, but leaves a hold and voids a proposed enable.
     *
     * @param unit the unit, from {@link #lookup}
     * @param action what to shut and cancel: any but {@link Action#NOTIFY}, {@link Action#NONE} and {@link Action#UNKNOWN}
     * @param time the engine's timestamp, in Unix nanoseconds
     * @param seq the sequence number
     * @return true if it is in force on every engine, or is a resend; false if the daemon has yet to read it, in which case the rest
     *     follows even if either process is killed. If the ring was full, that needs this engine to go on polling {@link #nextDelete}
     * @throws GateException if the kill was not taken, because the unit or the action does not exist, the regions were replaced, or
     *     the sequence number is old and the timestamp new
     */
    public boolean kill(int unit, Action action, long time, long seq) throws GateException {
        long gate = enter();
        try {
            // The ordinal of UNKNOWN may be a real action to a later library, and NONE is refused by all.
            int code = action == Action.UNKNOWN ? Action.NONE.ordinal() : action.ordinal();
            int status = (int) Functions.KILL.invokeExact(gate, unit, code, time, seq, answer);
            if (status != Structs.OK && status != Structs.ERR_PENDING) {
                throw Structs.exception(answer);
            }
            return status == Structs.OK;
        } catch (GateException e) {
            throw e;
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Tells a restarted engine where to go on from. After {@link #open}, events that are numbered up to this are taken for a resend and
     * not counted again, until the first higher number.
     *
     * @return the sequence number of the last event that was counted for this engine's name, by this process or an earlier one, or 0
     */
    public long lastSeq() {
        long gate = enter();
        try {
            return (long) Functions.LAST_SEQ.invokeExact(gate);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Waits until the daemon has judged everything that was sent. An engine does not need it to be safe.
     *
     * @return whether the daemon did so within the longest wait
     */
    public boolean sync() {
        long gate = enter();
        try {
            return (boolean) Functions.SYNC.invokeExact(gate);
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Returns if a daemon is serving this gate. It makes system calls, so call it a few times a second, or after {@link Verdict#UNAVAILABLE}.
     *
     * @throws NoDaemonException if the daemon is not running
     * @throws ReplacedException if this gate will never be served again
     * @throws GateException if the daemon is older than the library
     */
    public void check() throws GateException {
        long gate = enter();
        try {
            if ((int) Functions.CHECK.invokeExact(gate, answer) != Structs.OK) {
                throw Structs.exception(answer);
            }
        } catch (GateException e) {
            throw e;
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /**
     * Gives the engine's seat up. What was sent is still counted. To close a gate again does nothing.
     *
     * <p>It frees what a running call is using, which can crash the JVM, so do not call it from a shutdown hook. A gate that is never
     * closed keeps its seat until the process ends.
     */
    @Override
    public void close() {
        claim();
        try {
            long gate = address;
            address = 0;
            Functions.CLOSE.invokeExact(gate); // which takes null
        } catch (Throwable t) {
            throw unchecked(t);
        } finally {
            leave();
        }
    }

    /** Begins a call, and returns the library's gate. Unless this throws, the caller must {@link #leave}. */
    private long enter() {
        claim();
        long gate = address;
        if (gate == 0) {
            leave();
            throw new IllegalStateException("the gate is closed");
        }
        return gate;
    }

    private void claim() {
        Thread other = WATCHED ? inside.compareAndExchange(null, Thread.currentThread()) : null;
        if (other != null) {
            throw new AssertionError("two threads are inside one gate: " + other + " and " + Thread.currentThread());
        }
    }

    private void leave() {
        if (WATCHED) {
            inside.set(null);
        }
    }

    /** A request's number means something else to another gate, where it could acknowledge what was never cancelled. */
    private MemorySegment struct(Delete request) {
        if (request.gate != this) {
            throw new IllegalArgumentException(request + " is from another gate");
        }
        Structs.writeDelete(answer, request);
        return answer;
    }

    /** The library's figures are unsigned, so it would take a negative one for a huge one, and could block a member for it. */
    private static long figure(long figure) {
        if (figure < NOT_STATED) {
            throw new IllegalArgumentException("a quantity or a value of " + figure + ": expected 0 or more, or NOT_STATED");
        }
        return figure;
    }

    private static int unsigned(long contracts) {
        if ((contracts >>> Integer.SIZE) != 0) {
            throw new IllegalArgumentException("a fill of " + contracts + " contracts: expected 0 to 4294967295");
        }
        return (int) contracts;
    }

    /** A method handle is declared to throw anything, though a call into C throws nothing that is checked. */
    private static RuntimeException unchecked(Throwable t) {
        if (t instanceof Error error) {
            throw error;
        }
        return t instanceof RuntimeException e ? e : new IllegalStateException(t);
    }
}
