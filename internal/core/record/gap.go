package record

// A Gap says that the audit log has lost the records from the one numbered From, up to and
// including the number that the gap's own record bears. It is chained to the last record before them.
type Gap struct {
	From  uint64 `json:"from"`
	Cause string `json:"cause"`
}
