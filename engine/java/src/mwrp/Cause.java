package mwrp;

import java.time.Duration;

/**
 * A trigger or a warning. If there is none, or the daemon has not said, its count is {@link Count#NONE}.
 * The count belongs to the unit's program, so in a group it covers other units too.
 *
 * @param trigger the ID that mwrpctl shows; 0 for a warning, and for a member's kill that the daemon has yet to read
 * @param time when it happened, in Unix nanoseconds, or 0 if that is not known
 * @param count what was counted
 * @param value what the count reached, or 0 for a kill
 * @param limit the count's limit, or 0 for a kill
 * @param period the count's rolling period; zero for a kill, and for a count of the whole day
 * @param wholeDay whether the count sums the whole day
 * @param action what the trigger does
 */
public record Cause(long trigger, long time, Count count, long value, long limit, Duration period, boolean wholeDay, Action action) {}
