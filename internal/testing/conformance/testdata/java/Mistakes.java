package mwrp;

import java.lang.reflect.Array;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Makes the mistakes that an engine can, and fails unless each gives its exception and counts nothing. */
final class Mistakes {
    private interface Call {
        void run() throws Throwable;
    }

    public static void main(String[] args) throws Exception {
        long time = Long.parseLong(args[0]);
        Path runDir = Path.of(args[1]);
        Options options = Options.DEFAULT.withMaxWait(Duration.ofMinutes(1));
        expect(NullPointerException.class, () -> Gate.open(null));
        expect(NullPointerException.class, () -> Gate.open(runDir, null));
        expect(NullPointerException.class, () -> options.withName(null));
        expect(NullPointerException.class, () -> options.withMaxWait(null));
        expect(IllegalArgumentException.class, () -> options.withMaxWait(Duration.ZERO));
        expect(GateException.class, () -> Gate.open(runDir, options.withName("a\0b")));
        expect(NoDaemonException.class, () -> Gate.open(runDir.resolve("none")));

        Gate gate = Gate.open(runDir, options);
        int unit = gate.lookup("BD1");
        gate.kill(gate.lookup("BD2"), Action.DELETE_AND_BLOCK, time, 1);
        gate.sync();
        Delete request = gate.nextDelete().orElseThrow();
        for (String name : List.of("BD1\0x", "\0", "BD1\ud800", "n".repeat(100_000))) {
            expect(GateException.class, () -> gate.lookup(name));
            expect(GateException.class, () -> gate.tryLookup(name));
        }
        expect(GateException.class, () -> gate.kill(unit, Action.UNKNOWN, time, 2));
        expect(IllegalArgumentException.class, () -> gate.orderSized(unit, Book.SIMPLE, -2, 1, time, 2));
        expect(IllegalArgumentException.class, () -> gate.crossSized(unit, unit, Book.SIMPLE, 1, -2, time, 2));
        expect(IllegalArgumentException.class, () -> gate.modify(unit, 1, -2, time));
        expect(IllegalArgumentException.class, () -> gate.fill(unit, Book.SIMPLE, -1, time, 2));
        expect(IllegalArgumentException.class, () -> gate.crossFill(unit, unit, Book.SIMPLE, 1L << 32, time, 2));
        expect(IllegalArgumentException.class, () -> gate.fillValued(unit, Book.SIMPLE, 1, -2, time, 2));
        expect(IllegalArgumentException.class, () -> gate.crossFillValued(unit, unit, Book.SIMPLE, 1, -2, time, 2));
        for (Method call : calls()) {
            if (!Arrays.stream(call.getParameterTypes()).allMatch(Class::isPrimitive)) {
                expect(NullPointerException.class, () -> invoke(call, gate, new HashMap<>()));
            }
        }
        System.out.println("the last event is " + gate.lastSeq() + ", and BD1 is " + gate.why(unit).state());

        gate.close();
        gate.close();
        Map<Class<?>, Object> sound = Map.of(String.class, "BD1", Book.class, Book.SIMPLE, Side.class, Side.BUY, Action.class, Action.BLOCK, Delete.class, request);
        for (Method call : calls()) {
            expect(IllegalStateException.class, () -> invoke(call, gate, sound));
        }
        try (Gate next = Gate.open(runDir, options)) {
            expect(IllegalArgumentException.class, () -> next.acknowledge(request));
            expect(IllegalArgumentException.class, () -> next.acknowledgeOnly(request));
            System.out.println("the request comes again: " + next.nextDelete().orElseThrow());
        }
    }

    /** Returns every public call on a gate but close, so that one that is added later is tried too. */
    private static List<Method> calls() {
        return Arrays.stream(Gate.class.getDeclaredMethods()).filter(m -> m.getModifiers() == Modifier.PUBLIC && !m.getName().equals("close")).toList();
    }

    /** Gives each parameter the value for its type, or else zero or null. */
    private static void invoke(Method call, Gate gate, Map<Class<?>, Object> values) throws Throwable {
        try {
            call.invoke(gate, Arrays.stream(call.getParameterTypes()).map(type -> values.getOrDefault(type, Array.get(Array.newInstance(type, 1), 0))).toArray());
        } catch (InvocationTargetException e) {
            throw e.getCause();
        }
    }

    private static void expect(Class<? extends Exception> wanted, Call call) {
        try {
            call.run();
        } catch (Throwable t) {
            if (t.getClass() == wanted) {
                return;
            }
            throw new AssertionError("expected " + wanted, t);
        }
        throw new AssertionError("expected " + wanted + ", but nothing was thrown");
    }
}
