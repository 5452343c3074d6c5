package mwrp;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.time.temporal.ChronoUnit;

/** Has a second thread enter orders until one waits for a frozen daemon, and shows what the first can do meanwhile. It answers as a driver does. */
final class Waiter {
    public static void main(String[] args) throws Exception {
        long time = Long.parseLong(args[0]);
        Gate gate = Gate.open(Path.of(args[1]), Options.DEFAULT.withMaxWait(ChronoUnit.FOREVER.getDuration()));
        int unit = gate.lookup("BD1");
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = in.readLine()) != null; ) {
            String answer = "ok";
            try {
                switch (line.split(" ")[0]) {
                    case "check" -> gate.check();
                    case "trade" -> Thread.ofPlatform().name("trader").daemon().start(() -> trade(gate, unit, time));
                    case "collect" -> System.gc();
                    case "quote" -> gate.quote(unit);
                    case "close" -> gate.close();
                    default -> throw new IllegalArgumentException(line);
                }
            } catch (AssertionError e) {
                answer = e.getMessage();
            }
            System.out.println(answer + "\t");
        }
    }

    private static void trade(Gate gate, int unit, long time) {
        for (long seq = 1; ; seq++) {
            gate.order(unit, Book.SIMPLE, time, seq);
        }
    }
}
