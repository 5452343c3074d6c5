package layout

// A unit's flag is one word, which the engine loads for every event:
//
//	63    60 59   32 31        8 7    6    5        4         3        2     1   0
//	│ extras │ epoch │ program   │ books │shadow│quotes killed│killed│no quotes│state│
//
// The epoch is the same for all units of a program. It changes whenever a unit's state changes, a
// ceiling may have fallen, or an engine comes or goes, and that ends the program's leases. A flag of
// 0 is a unit that does not exist. The first release's clients take the extras for part of the epoch.
const (
	FlagState        = 3 // 0 open, 1 blocked, 2 day-deleted, 3 deleted
	FlagNoQuotes     = 1 << 2
	FlagKilled       = 1 << 3 // the state is the Kill Switch's doing
	FlagQuotesKilled = 1 << 4
	FlagShadow       = 1 << 5

	// FlagBooks masks a book: it is 3, or 0 on Mercury, where all books count together.
	FlagBooksShift = 6
	FlagBooks      = 3 << FlagBooksShift

	FlagProgramShift = 8
	FlagProgramMask  = (1 << 24) - 1
	FlagEpochShift   = 32
	FlagEpoch        = ((1 << 28) - 1) << FlagEpochShift

	// The extras. Each tells an engine to look in the annex, so a member that has none pays for none.

	FlagUnlisted = 1 << 60 // the unit is refused; it is also marked as killed, for the first release's clients
	FlagCapped   = 1 << 61 // the unit has a cap, now or later
	FlagPlanned  = 1 << 62 // a planned limit will lower one of the program's ceilings
	FlagFurther  = 1 << 63 // the program has a limit on trades or notional, now or later
	FlagExtras   = FlagUnlisted | FlagCapped | FlagPlanned | FlagFurther

	// FlagUnit are the bits that can differ between the units of a program.
	FlagUnit = FlagState | FlagNoQuotes | FlagKilled | FlagQuotesKilled | FlagShadow
)

// ProgramOf returns the program that a flag names.
func ProgramOf(flag uint64) uint32 { return uint32((flag >> FlagProgramShift) & FlagProgramMask) }

// SumsOf returns how many of a program's counts must be followed, for a unit with this flag.
func SumsOf(flag uint64) int {
	if flag&FlagFurther != 0 {
		return Sums
	}
	return Counts
}

// BooksOf returns a flag's mask for books.
func BooksOf(flag uint64) uint64 { return (flag >> FlagBooksShift) & 3 }
