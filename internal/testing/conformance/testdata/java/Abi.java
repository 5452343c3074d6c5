package mwrp;

import java.lang.foreign.MemoryLayout;
import java.lang.foreign.StructLayout;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.lang.reflect.Field;
import java.util.Locale;
import java.util.function.IntFunction;

/** Prints a C program that compiles and succeeds only if the header is as the Java client takes it to be. Its comments give the handles' types. */
final class Abi {
    public static void main(String[] args) throws IllegalAccessException {
        System.out.println("#include <assert.h>\n#include \"mwrp.h\"\nint main(void) {");
        for (Field field : Structs.class.getDeclaredFields()) {
            field.setAccessible(true);
            if (field.get(null) instanceof StructLayout layout) {
                struct("mwrp_" + field.getName().toLowerCase(Locale.ROOT), layout);
            }
        }
        for (Field field : Functions.class.getDeclaredFields()) {
            if (field.getType() == MethodHandle.class) {
                System.out.println("// mwrp_" + field.getName().toLowerCase(Locale.ROOT) + ((MethodHandle) field.get(null)).type());
            }
        }
        holds("MWRP_OK == %d && MWRP_ERR_PENDING == %d", Structs.OK, Structs.ERR_PENDING);
        holds("MWRP_ERR_NO_DAEMON == %d && MWRP_ERR_REPLACED == %d", Structs.ERR_NO_DAEMON, Structs.ERR_REPLACED);
        holds("MWRP_PERIOD_DAY == %d && MWRP_FOREVER == %d", Structs.PERIOD_DAY, Long.MAX_VALUE);
        holds("MWRP_NOT_STATED == 0x%x && (uint64_t)MWRP_NO_PRICE == 0x%x && MWRP_MAX_VALUE == %d", Gate.NOT_STATED, Gate.NO_PRICE, Gate.MAX_VALUE);
        for (String answer : new String[] {"MWRP_NAME_SIZE", "sizeof(mwrp_standing)", "sizeof(mwrp_notice)"}) {
            holds("%s <= sizeof(mwrp_error)", answer); // a gate has that much room for any answer
        }
        sent("mwrp_book", Book.values());
        sent("mwrp_side", Side.values());
        received("mwrp_verdict", "MWRP_", Verdict.values(), Verdict::of);
        received("mwrp_delete_kind", "MWRP_DELETE_", DeleteKind.values(), DeleteKind::of);
        received("mwrp_state", "MWRP_STATE_", State.values(), State::of);
        received("mwrp_count", "MWRP_COUNT_", Count.values(), Count::of);
        received("mwrp_action", "MWRP_", Action.values(), Action::of);
        received("mwrp_notice_kind", "MWRP_NOTICE_", NoticeKind.values(), NoticeKind::of);
        System.out.println("}");
    }

    private static void holds(String condition, Object... figures) {
        System.out.println("assert(" + String.format(Locale.ROOT, condition, figures) + ");");
    }

    private static void struct(String type, StructLayout layout) {
        holds("sizeof(%s) == %d && _Alignof(%1$s) == %d", type, layout.byteSize(), layout.byteAlignment());
        long offset = 0;
        StringBuilder fields = new StringBuilder();
        for (MemoryLayout member : layout.memberLayouts()) {
            if (member.name().isPresent()) {
                holds("offsetof(%s, %s) == %d && sizeof((%1$s *)0)->%2$s == %d", type, member.name().get(), offset, member.byteSize());
                fields.append(member instanceof ValueLayout ? "0, " : "{0}, ");
            }
            offset += member.byteSize();
        }
        System.out.println("(void)(" + type + "){" + fields + "};"); // the compiler objects to a field that is left out
    }

    private static void sent(String type, Enum<?>[] constants) {
        for (Enum<?> constant : constants) {
            holds("MWRP_%s == %d", constant.name(), constant.ordinal());
        }
        complete(type, "MWRP_", constants);
    }

    /** Each code must give the constant of its name and its word. One that the header lacks, as a later library may send, must give UNKNOWN. */
    private static void received(String type, String prefix, Enum<?>[] constants, IntFunction<Enum<?>> decode) {
        for (int code : new int[] {Integer.MIN_VALUE, -1, 256, Integer.MAX_VALUE}) {
            holds("!strcmp(\"unknown\", \"%s\")", decode.apply(code));
        }
        for (int code = 0; code < constants.length + 3; code++) {
            Enum<?> constant = decode.apply(code);
            holds("!strcmp(%s_string((%1$s)%d), \"%s\")", type, code, constant);
            if (!constant.name().equals("UNKNOWN")) {
                holds("%s == %d", inC(prefix, constant), code);
            }
        }
        complete(type, prefix, constants);
    }

    /** Writes a switch, where the compiler objects to a constant that Java lacks. */
    private static void complete(String type, String prefix, Enum<?>[] constants) {
        System.out.print("for (" + type + " value = 0; value < 1; value++) switch (value) {");
        for (Enum<?> constant : constants) {
            if (constant == State.UNKNOWN || !constant.name().equals("UNKNOWN")) {
                System.out.print(" case " + inC(prefix, constant) + ":");
            }
        }
        System.out.println(" break; }");
    }

    private static String inC(String prefix, Enum<?> constant) {
        return constant == Action.NONE ? "MWRP_NO_ACTION" : prefix + constant.name();
    }
}
