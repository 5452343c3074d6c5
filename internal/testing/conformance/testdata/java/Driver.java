package mwrp;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;

/** This program drives the Java client for the conformance suite. It uses the public calls, but for what {@link Untyped} has. */
final class Driver {
    /** Java gives a pending answer as a plain result, where the other clients give an error with these words. */
    private static final String PENDING = "pending: the daemon has yet to answer";

    private final Path runDir;
    private final List<Delete> taken = new ArrayList<>();
    private Gate gate;

    private Driver(Path runDir) {
        this.runDir = runDir;
    }

    public static void main(String[] args) throws Throwable {
        Driver driver = new Driver(Path.of(args[0]));
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in, ISO_8859_1)); // which keeps every byte as it is
        for (String line; (line = in.readLine()) != null; ) {
            String[] halves = line.split("\t", 2);
            String[] words = halves[0].split(" ");
            long[] n = new long[8];
            for (int i = 1; i < words.length; i++) {
                n[i - 1] = Long.parseLong(words[i]);
            }
            StringBuilder answers = new StringBuilder();
            for (long i = 0; i < n[0]; i++) {
                answers.append(driver.answer(words[0], n[1] + i, n[2], Arrays.copyOfRange(n, 3, 8), halves[1].getBytes(ISO_8859_1))).append('\t');
            }
            System.out.write(answers.append('\n').toString().getBytes(UTF_8));
            System.out.flush();
        }
    }

    private Object answer(String verb, long seq, long at, long[] n, byte[] bytes) throws Throwable {
        try {
            String text = new String(bytes, UTF_8);
            if (verb.equals("lookup") && !Arrays.equals(bytes, text.getBytes(UTF_8))) {
                return Untyped.lookup(gate, bytes);
            } else if (verb.equals("order") && n[1] >= Book.values().length) {
                return Untyped.order(gate, (int) n[0], (int) n[1], at, seq);
            } else if (verb.equals("fill") && n[1] >= Book.values().length) {
                return Untyped.fill(gate, (int) n[0], (int) n[1], (int) n[2], at, seq);
            }
            return call(verb, seq, at, n, text);
        } catch (NoDaemonException e) {
            return "no-daemon: " + e.getMessage();
        } catch (ReplacedException e) {
            return "replaced: " + e.getMessage();
        } catch (GateException e) {
            return "error: " + e.getMessage();
        }
    }

    private Object call(String verb, long seq, long at, long[] n, String text) throws GateException {
        int unit = (int) n[0];
        int contra = (int) n[1];
        return switch (verb) {
            case "open" -> open(text, n[0], n[1] != 0);
            case "lookup" -> gate.lookup(text);
            case "try-lookup" -> describe(gate.tryLookup(text));
            case "name" -> gate.name(unit);
            case "order" -> gate.order(unit, book(n[1]), at, seq);
            case "cross" -> gate.cross(unit, contra, book(n[2]), at, seq);
            case "fill" -> gate.fill(unit, book(n[1]), n[2], at, seq);
            case "cross-fill" -> gate.crossFill(unit, contra, book(n[2]), n[3], at, seq);
            case "order-sized" -> gate.orderSized(unit, book(n[1]), n[2], n[3], at, seq);
            case "cross-sized" -> gate.crossSized(unit, contra, book(n[2]), n[3], n[4], at, seq);
            case "modify" -> gate.modify(unit, n[1], n[2], at);
            case "reduce" -> gate.reduce(unit, at);
            case "fill-valued" -> gate.fillValued(unit, book(n[1]), n[2], n[3], at, seq);
            case "cross-fill-valued" -> gate.crossFillValued(unit, contra, book(n[2]), n[3], n[4], at, seq);
            case "quote" -> gate.quote(unit);
            case "curtail" -> gate.curtail(unit, at, seq);
            case "price" -> gate.checkPrice(unit, Side.values()[(int) n[1]], n[2], n[3]);
            case "next" -> nextDelete();
            case "ack", "ack-only" -> acknowledge(taken.size() - 1 - (int) n[0], verb.equals("ack-only"));
            case "why" -> describe(gate.why(unit), at);
            case "caps" -> describe(gate.caps(unit, at));
            case "notice" -> nextNotice(at);
            case "kill" -> gate.kill(unit, Action.values()[(int) n[1]], at, seq) ? "ok" : PENDING;
            case "last" -> Long.toUnsignedString(gate.lastSeq());
            case "sync" -> gate.sync();
            case "check" -> {
                gate.check();
                yield "ok";
            }
            case "close" -> {
                if (gate != null) {
                    gate.close();
                }
                yield "ok";
            }
            default -> throw new IllegalArgumentException("unknown call: " + verb);
        };
    }

    private String open(String name, long wait, boolean newSequence) throws GateException {
        Options options = Options.DEFAULT.withName(name).withNewSequence(newSequence);
        taken.clear();
        gate = Gate.open(runDir, wait == 0 ? options : options.withMaxWait(Duration.ofNanos(wait)));
        return "ok";
    }

    private String nextDelete() {
        Optional<Delete> request = gate.nextDelete();
        if (request.isEmpty()) {
            return "none";
        }
        taken.add(request.get());
        return request.get().kind() + " " + gate.name(request.get().unit());
    }

    private String acknowledge(int index, boolean only) {
        if (index >= 0 && only) {
            gate.acknowledgeOnly(taken.get(index));
        } else if (index >= 0) {
            gate.acknowledge(taken.get(index));
        }
        return "ok";
    }

    private String nextNotice(long now) {
        Notice notice = gate.nextNotice().orElse(null);
        return notice == null ? "none" : notice.kind() + " " + gate.name(notice.unit()) + " " + describe(notice.cause(), now);
    }

    private static Book book(long number) {
        return Book.values()[(int) number];
    }

    private static String describe(OptionalInt unit) {
        return unit.isPresent() ? Integer.toString(unit.getAsInt()) : PENDING;
    }

    private static String describe(Caps caps) {
        return caps.quantity() + " " + caps.value();
    }

    private static String describe(Standing s, long now) {
        return (s.unlisted() ? "unlisted " : "") + s.state() + " " + describe(s.cause(), now)
                + " quotes " + (s.quotesRemoved() ? "removed " : "open ") + describe(s.quotesCause(), now);
    }

    /** Writes a cause, with its time as an age. */
    private static String describe(Cause c, long now) {
        return "(" + c.trigger() + " " + c.count() + " " + c.value() + " " + c.limit() + " " + (c.wholeDay() ? -1 : c.period().toNanos())
                + " " + c.action() + " " + (c.time() == 0 ? "-" : Long.toString(now - c.time())) + ")";
    }
}
