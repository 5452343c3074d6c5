package mwrp;

/**
 * What a unit may do, and why not.
 *
 * @param state the state of its orders
 * @param cause why it is in that state
 * @param quotesRemoved whether its quotes are refused
 * @param quotesCause why they are
 * @param unlisted whether the exchange refuses it because no table lists it, which shuts its orders and quotes and needs no cause
 */
public record Standing(State state, Cause cause, boolean quotesRemoved, Cause quotesCause, boolean unlisted) {}
