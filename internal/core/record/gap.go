package record

import "time"

// A Gap says that the audit log has lost the records from the one numbered From, up to and
// including the number that the gap's own record bears. It is chained to the last record before them.
type Gap struct {
	From  uint64 `json:"from"`
	Cause string `json:"cause"`
	// Found is when the loss was found. The record's own time is one by which the lost records had been made.
	Found time.Time `json:"found,omitzero"`
	// LastHash is the hash of the last lost record, if the next record was written before the loss.
	// That one keeps its bytes, and so is chained to this hash. Readers find it at the end of the record.
	LastHash string `json:"last_hash,omitempty"`
}
