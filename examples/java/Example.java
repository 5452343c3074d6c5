import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import mwrp.Book;
import mwrp.Cause;
import mwrp.Delete;
import mwrp.Gate;
import mwrp.GateException;
import mwrp.Options;
import mwrp.Verdict;

/** This program is the least that a matching engine does to be protected. It enters orders for one unit until the gate refuses one. */
final class Example {
    public static void main(String[] args) {
        if (args.length != 1) {
            System.err.println("expected one argument: the daemon's run directory");
            System.exit(2);
        }
        try {
            trade(Path.of(args[0]));
        } catch (GateException e) {
            System.err.println(e.getMessage());
            System.exit(1);
        }
    }

    static void trade(Path runDir) throws GateException {
        // The wait is long because here the daemon may not have a core of its own.
        Options options = Options.DEFAULT.withName("example").withMaxWait(Duration.ofSeconds(5));
        try (Gate gate = Gate.open(runDir, options)) {
            int unit = gate.lookup("BD1"); // once, at logon
            long seq = gate.lastSeq();

            int resting = 0;
            while (resting < 1000) {
                Verdict verdict = gate.orderSized(unit, Book.SIMPLE, 20, 3000, now(), ++seq); // 20 contracts, worth 3,000
                if (verdict != Verdict.ACCEPTED) {
                    Cause cause = gate.why(unit).cause();
                    System.out.println("rejected: " + verdict + ", with " + cause.count() + " at " + cause.value() + " of " + cause.limit());
                    break;
                }
                if (++resting == 50) { // say that this one trades in part
                    gate.fillValued(unit, Book.SIMPLE, 10, 1500, now(), ++seq);
                }
            }

            gate.sync(); // a real engine polls between messages, and needs no sync
            for (Optional<Delete> next = gate.nextDelete(); next.isPresent(); next = gate.nextDelete()) {
                Delete request = next.get();
                System.out.println("delete " + request.kind() + ": cancelling " + resting + " orders of " + gate.name(request.unit()));
                gate.acknowledge(request);
            }
        }
    }

    static long now() {
        Instant now = Instant.now();
        return now.getEpochSecond() * 1_000_000_000 + now.getNano();
    }
}
