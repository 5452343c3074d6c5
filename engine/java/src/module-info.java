/**
 * What a matching engine in Java uses to be protected by mwrpd. Start at {@link mwrp.Gate}.
 *
 * <p>It needs JDK 22 or later, and 64-bit Linux. It calls libmwrp.so, so run it with {@code --enable-native-access=mwrp}, or with
 * {@code --enable-native-access=ALL-UNNAMED} if the jar is on the class path.
 */
module mwrp {
    exports mwrp;
}
