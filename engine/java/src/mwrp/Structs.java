package mwrp;

import static java.lang.foreign.MemoryLayout.PathElement.groupElement;
import static java.lang.foreign.MemoryLayout.paddingLayout;
import static java.lang.foreign.MemoryLayout.sequenceLayout;
import static java.lang.foreign.MemoryLayout.structLayout;
import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BOOLEAN;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.StructLayout;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.time.Duration;

/** The data of mwrp.h, and its translation to and from Java's. The fields have the header's names, by which a test compares the two. */
final class Structs {
    private Structs() {}

    static final int OK = 0;
    static final int ERR_NO_DAEMON = 1;
    static final int ERR_REPLACED = 2;
    static final int ERR_PENDING = 4;
    static final long PERIOD_DAY = -1;

    static final StructLayout OPTIONS = structLayout(
            ADDRESS.withName("name"), JAVA_LONG.withName("max_wait_ns"), JAVA_BOOLEAN.withName("yield"), JAVA_BOOLEAN.withName("new_sequence"),
            paddingLayout(6));
    static final StructLayout ERROR = structLayout(JAVA_INT.withName("status"), sequenceLayout(1024, JAVA_BYTE).withName("message"));
    static final StructLayout DELETE = structLayout(JAVA_INT.withName("unit"), JAVA_INT.withName("kind"), JAVA_LONG.withName("mwrp__number"));
    static final StructLayout CAUSE = structLayout(
            JAVA_LONG.withName("trigger"), JAVA_LONG.withName("time_ns"), JAVA_LONG.withName("value"), JAVA_LONG.withName("limit"),
            JAVA_LONG.withName("period_ns"), JAVA_INT.withName("count"), JAVA_INT.withName("action"));
    static final StructLayout STANDING = structLayout(
            JAVA_INT.withName("state"), JAVA_BOOLEAN.withName("quotes_removed"), JAVA_BOOLEAN.withName("unlisted"), paddingLayout(2),
            CAUSE.withName("cause"), CAUSE.withName("quotes_cause"));
    static final StructLayout NOTICE = structLayout(JAVA_INT.withName("kind"), JAVA_INT.withName("unit"), CAUSE.withName("cause"));

    // These are worked out once, because a runaway member can have each of its orders explained.
    private static final long CAUSE_TRIGGER = offset(CAUSE, "trigger");
    private static final long CAUSE_TIME = offset(CAUSE, "time_ns");
    private static final long CAUSE_VALUE = offset(CAUSE, "value");
    private static final long CAUSE_LIMIT = offset(CAUSE, "limit");
    private static final long CAUSE_PERIOD = offset(CAUSE, "period_ns");
    private static final long CAUSE_COUNT = offset(CAUSE, "count");
    private static final long CAUSE_ACTION = offset(CAUSE, "action");
    private static final long STANDING_STATE = offset(STANDING, "state");
    private static final long STANDING_QUOTES_REMOVED = offset(STANDING, "quotes_removed");
    private static final long STANDING_UNLISTED = offset(STANDING, "unlisted");
    private static final long STANDING_CAUSE = offset(STANDING, "cause");
    private static final long STANDING_QUOTES_CAUSE = offset(STANDING, "quotes_cause");

    private static long offset(StructLayout struct, String field) {
        return struct.byteOffset(groupElement(field));
    }

    /** Returns a C string. C would take a NUL for the end, and Java would write "?" for what it cannot encode: either gives another name. */
    static MemorySegment string(Arena arena, String what, String text, Charset charset) throws GateException {
        if (text.indexOf('\0') >= 0) {
            throw new GateException(what + " has a NUL in it");
        }
        try {
            ByteBuffer bytes = charset.newEncoder().encode(CharBuffer.wrap(text));
            return arena.allocate(bytes.remaining() + 1L).copyFrom(MemorySegment.ofBuffer(bytes)); // an arena's memory is zeroed
        } catch (CharacterCodingException e) {
            throw new GateException(what + " cannot be written in " + charset);
        }
    }

    static MemorySegment options(Arena arena, Options options) throws GateException {
        MemorySegment struct = arena.allocate(OPTIONS);
        struct.set(ADDRESS, offset(OPTIONS, "name"), string(arena, "the engine's name", options.name, StandardCharsets.UTF_8));
        struct.set(JAVA_LONG, offset(OPTIONS, "max_wait_ns"), options.maxWaitNanos);
        struct.set(JAVA_BOOLEAN, offset(OPTIONS, "yield"), options.yields);
        struct.set(JAVA_BOOLEAN, offset(OPTIONS, "new_sequence"), options.newSequence);
        return struct;
    }

    static int status(MemorySegment error) {
        return error.get(JAVA_INT, offset(ERROR, "status"));
    }

    static GateException exception(MemorySegment error) {
        String message = error.getString(offset(ERROR, "message"));
        return switch (status(error)) {
            case ERR_NO_DAEMON -> new NoDaemonException(message);
            case ERR_REPLACED -> new ReplacedException(message);
            default -> new GateException(message);
        };
    }

    static Delete readDelete(MemorySegment struct, Gate gate) {
        return new Delete(gate, struct.get(JAVA_INT, offset(DELETE, "unit")), struct.get(JAVA_INT, offset(DELETE, "kind")),
                struct.get(JAVA_LONG, offset(DELETE, "mwrp__number")));
    }

    static void writeDelete(MemorySegment struct, Delete request) {
        struct.set(JAVA_INT, offset(DELETE, "unit"), request.unit());
        struct.set(JAVA_INT, offset(DELETE, "kind"), request.kindCode);
        struct.set(JAVA_LONG, offset(DELETE, "mwrp__number"), request.number);
    }

    static Standing readStanding(MemorySegment struct) {
        return new Standing(State.of(struct.get(JAVA_INT, STANDING_STATE)), readCause(struct, STANDING_CAUSE),
                struct.get(JAVA_BOOLEAN, STANDING_QUOTES_REMOVED), readCause(struct, STANDING_QUOTES_CAUSE), struct.get(JAVA_BOOLEAN, STANDING_UNLISTED));
    }

    static Notice readNotice(MemorySegment struct) {
        return new Notice(NoticeKind.of(struct.get(JAVA_INT, offset(NOTICE, "kind"))), struct.get(JAVA_INT, offset(NOTICE, "unit")),
                readCause(struct, offset(NOTICE, "cause")));
    }

    private static Cause readCause(MemorySegment struct, long at) {
        long period = struct.get(JAVA_LONG, at + CAUSE_PERIOD);
        boolean wholeDay = period == PERIOD_DAY;
        return new Cause(struct.get(JAVA_LONG, at + CAUSE_TRIGGER), struct.get(JAVA_LONG, at + CAUSE_TIME), Count.of(struct.get(JAVA_INT, at + CAUSE_COUNT)),
                struct.get(JAVA_LONG, at + CAUSE_VALUE), struct.get(JAVA_LONG, at + CAUSE_LIMIT), wholeDay ? Duration.ZERO : Duration.ofNanos(period),
                wholeDay, Action.of(struct.get(JAVA_INT, at + CAUSE_ACTION)));
    }
}
