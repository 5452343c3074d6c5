package mwrp;

/**
 * News for one unit's sessions. A group's trigger or warning gives one for each of its units.
 *
 * @param kind what has happened
 * @param unit the unit, or 0 for {@link NoticeKind#MISSED}
 * @param cause why; it has only a time for a release, and for a unit that is unlisted
 */
public record Notice(NoticeKind kind, int unit, Cause cause) {}
