package mwrp;

/**
 * The most that one order may have. A figure with no cap is {@link Gate#NOT_STATED}.
 *
 * @param quantity contracts, every leg summed
 * @param value in the exchange's money unit
 */
public record Caps(long quantity, long value) {}
