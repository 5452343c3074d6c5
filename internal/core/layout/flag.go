package layout

// A unit's flag is one word, which the engine loads for every event:
//
//	63        32 31        8 7    6    5        4         3        2     1   0
//	│  epoch    │ program   │ books │shadow│quotes killed│killed│no quotes│state│
//
// The epoch is the same for all units of a program. It changes whenever a
// ceiling may have fallen, which ends the program's leases. A flag of
// 0 is a unit that does not exist.
const (
	FlagState        = 3 // 0 open, 1 blocked, 2 day-deleted, 3 deleted
	FlagNoQuotes     = 1 << 2
	FlagKilled       = 1 << 3 // the state is an operator's doing
	FlagQuotesKilled = 1 << 4
	FlagShadow       = 1 << 5

	// FlagBooks masks a book: it is 3, or 0 on Mercury, where all books count together.
	FlagBooksShift = 6
	FlagBooks      = 3 << FlagBooksShift

	FlagProgramShift = 8
	FlagProgramMask  = (1 << 24) - 1
	FlagEpochShift   = 32

	// FlagUnit are the bits that can differ between the units of a program.
	FlagUnit = FlagState | FlagNoQuotes | FlagKilled | FlagQuotesKilled | FlagShadow
)

// ProgramOf returns the program that a flag names.
func ProgramOf(flag uint64) uint32 { return uint32((flag >> FlagProgramShift) & FlagProgramMask) }

// BooksOf returns a flag's mask for books.
func BooksOf(flag uint64) uint64 { return (flag >> FlagBooksShift) & 3 }
