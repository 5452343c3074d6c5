package mwrp;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BOOLEAN;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.invoke.MethodHandle;

/**
 * The functions of mwrp.h. The handles are constants, so that the JIT compiler turns each use into a direct call.
 * All are bound by the first {@link Gate#open}, so a library that is too old is refused before the engine trades.
 *
 * <p>An ordinary call into C ends with a memory fence. That makes the thread wait until its slot has left the cache of the daemon's core,
 * which can take many times as long as the call. A critical call has no fence, but the JVM cannot reach a safepoint during one, so a
 * collection would stop every other thread until it ends. So only the functions that never wait for the daemon are critical, and
 * an order, a fill or a quote tries its {@code AT_ONCE} form first.
 */
final class Functions {
    private Functions() {}

    private static final Library LIBRARY = Library.find();

    /** A {@code mwrp_gate *}. Java never looks inside one, and a plain number has no lifetime to be checked at each call. */
    private static final MemoryLayout GATE = JAVA_LONG;
    private static final MemoryLayout UNIT = JAVA_INT;
    private static final MemoryLayout ENUM = JAVA_INT;

    static final MethodHandle OPEN = bind("mwrp_open", GATE, ADDRESS, ADDRESS, ADDRESS);
    static final MethodHandle CLOSE = bindVoid("mwrp_close", GATE);
    static final MethodHandle LOOKUP = bind("mwrp_lookup", UNIT, GATE, ADDRESS, ADDRESS);
    static final MethodHandle TRY_LOOKUP = bind("mwrp_try_lookup", UNIT, GATE, ADDRESS, ADDRESS);
    static final MethodHandle NAME = bind("mwrp_name", ADDRESS, GATE, UNIT, ADDRESS);
    static final MethodHandle CHECK_PRICE = bindCritical("mwrp_check_price", ENUM, GATE, UNIT, ENUM, JAVA_LONG, JAVA_LONG);
    static final MethodHandle ORDER = bind("mwrp_order", ENUM, GATE, UNIT, ENUM, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS = bind("mwrp_cross", ENUM, GATE, UNIT, UNIT, ENUM, JAVA_LONG, JAVA_LONG);
    static final MethodHandle ORDER_SIZED = bind("mwrp_order_sized", ENUM, GATE, UNIT, ENUM, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS_SIZED = bind("mwrp_cross_sized", ENUM, GATE, UNIT, UNIT, ENUM, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle MODIFY = bindCritical("mwrp_modify", ENUM, GATE, UNIT, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle REDUCE = bindCritical("mwrp_reduce", ENUM, GATE, UNIT, JAVA_LONG);
    static final MethodHandle FILL = bind("mwrp_fill", JAVA_BOOLEAN, GATE, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS_FILL = bind("mwrp_cross_fill", JAVA_BOOLEAN, GATE, UNIT, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG);
    static final MethodHandle FILL_VALUED = bind("mwrp_fill_valued", JAVA_BOOLEAN, GATE, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS_FILL_VALUED =
            bind("mwrp_cross_fill_valued", JAVA_BOOLEAN, GATE, UNIT, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle QUOTE = bind("mwrp_quote", ENUM, GATE, UNIT);
    static final MethodHandle ORDER_AT_ONCE = bindCritical("mwrp_order_at_once", JAVA_BOOLEAN, GATE, UNIT, ENUM, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS_AT_ONCE = bindCritical("mwrp_cross_at_once", JAVA_BOOLEAN, GATE, UNIT, UNIT, ENUM, JAVA_LONG, JAVA_LONG);
    static final MethodHandle ORDER_SIZED_AT_ONCE =
            bindCritical("mwrp_order_sized_at_once", JAVA_BOOLEAN, GATE, UNIT, ENUM, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS_SIZED_AT_ONCE =
            bindCritical("mwrp_cross_sized_at_once", JAVA_BOOLEAN, GATE, UNIT, UNIT, ENUM, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle FILL_AT_ONCE = bindCritical("mwrp_fill_at_once", JAVA_BOOLEAN, GATE, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS_FILL_AT_ONCE =
            bindCritical("mwrp_cross_fill_at_once", JAVA_BOOLEAN, GATE, UNIT, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG);
    static final MethodHandle FILL_VALUED_AT_ONCE =
            bindCritical("mwrp_fill_valued_at_once", JAVA_BOOLEAN, GATE, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle CROSS_FILL_VALUED_AT_ONCE =
            bindCritical("mwrp_cross_fill_valued_at_once", JAVA_BOOLEAN, GATE, UNIT, UNIT, ENUM, JAVA_INT, JAVA_LONG, JAVA_LONG, JAVA_LONG);
    static final MethodHandle QUOTE_AT_ONCE = bindCritical("mwrp_quote_at_once", JAVA_BOOLEAN, GATE, UNIT);
    static final MethodHandle CURTAIL = bind("mwrp_curtail", JAVA_BOOLEAN, GATE, UNIT, JAVA_LONG, JAVA_LONG);
    static final MethodHandle NEXT_DELETE = bindCritical("mwrp_next_delete", JAVA_BOOLEAN, GATE, ADDRESS);
    static final MethodHandle ACKNOWLEDGE = bindVoid("mwrp_acknowledge", GATE, Structs.DELETE);
    static final MethodHandle ACKNOWLEDGE_ONLY = bindVoid("mwrp_acknowledge_only", GATE, Structs.DELETE);
    static final MethodHandle WHY = bindVoid("mwrp_why", GATE, UNIT, ADDRESS);
    static final MethodHandle CAPS = bindVoid("mwrp_caps", GATE, UNIT, JAVA_LONG, ADDRESS, ADDRESS);
    static final MethodHandle NEXT_NOTICE = bindCritical("mwrp_next_notice", JAVA_BOOLEAN, GATE, ADDRESS);
    static final MethodHandle KILL = bind("mwrp_kill", ENUM, GATE, UNIT, ENUM, JAVA_LONG, JAVA_LONG, ADDRESS);
    static final MethodHandle LAST_SEQ = bind("mwrp_last_seq", JAVA_LONG, GATE);
    static final MethodHandle SYNC = bind("mwrp_sync", JAVA_BOOLEAN, GATE);
    static final MethodHandle CHECK = bind("mwrp_check", ENUM, GATE, ADDRESS);

    private static MethodHandle bind(String name, MemoryLayout result, MemoryLayout... arguments) {
        return bind(name, FunctionDescriptor.of(result, arguments));
    }

    private static MethodHandle bindCritical(String name, MemoryLayout result, MemoryLayout... arguments) {
        return bind(name, FunctionDescriptor.of(result, arguments), Linker.Option.critical(false));
    }

    private static MethodHandle bindVoid(String name, MemoryLayout... arguments) {
        return bind(name, FunctionDescriptor.ofVoid(arguments));
    }

    @SuppressWarnings("restricted")
    private static MethodHandle bind(String name, FunctionDescriptor type, Linker.Option... options) {
        return Linker.nativeLinker().downcallHandle(LIBRARY.function(name), type, options);
    }
}
