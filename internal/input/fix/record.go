package fix

// A record is an event as far as its own message tells. The rest depends on
// messages that may come later. An order list gives one record for each order.
type record struct {
	packedRow
	figures
	number int   // of the message in its file, from 1
	listed int32 // the order's place in its list
	day    int32 // yyyymmdd at the exchange

	// skipped says why the record is no event. A report of no execution is a record, skipped
	// from the start, if it tells something about its order.
	skipped reason

	id      string // ClOrdID
	otherID string // OrigClOrdID, or the ClOrdID of a cross's second side
	orderID string // of a report without a ClOrdID
	// execution is the ExecID, MultiLegReportingType and Symbol of a fill. It is empty if there is no ExecID.
	execution string

	fingerprint, header uint64 // see message; 0 if the message has no MsgSeqNum
	trade               uint64 // see message

	bare     bool // see message
	resent   bool
	multileg bool // an AC, which tells the book of the order that it modifies
	stock    bool // a report that shows a stock leg
	report   report

	ratio               float64 // see message.ratio
	lastQty, legLastQty float64
}

// report says what part of a strategy an execution report covers.
type report uint8

const (
	plainReport report = iota
	legReport
	summaryReport
)

func (r *record) place() place { return place{r.Line, r.number} }
