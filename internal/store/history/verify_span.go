package history

import (
	"cmp"
	"errors"
	"io"

	"github.com/mwrp/mwrp/internal/store/audit"
)

// A SpanReport is what VerifySpan found.
type SpanReport struct {
	Problem *Problem `json:"problem,omitempty"` // the first; nil if all is well
	audit.SpanHeader
	// Head is the hash of the last record that holds. Digest is set if the whole span does.
	Head   audit.Hash   `json:"head"`
	Digest audit.Hash   `json:"digest,omitzero"`
	Gaps   []audit.Hole `json:"gaps,omitempty"`
	Hashes
}

// VerifySpan is VerifySaved for a span of the log, which has no journal to replay.
func VerifySpan(r io.Reader, name string, saved []SavedHash, accepted []uint64) (*SpanReport, error) {
	finder := hashFinder{wanted: saved}
	span, err := audit.CheckSpan(r, name, finder.see)
	if span == nil {
		return nil, err
	}
	report := &SpanReport{SpanHeader: span.SpanHeader, Head: span.Last.Hash, Gaps: span.Gaps}
	switch broken, isBroken := errors.AsType[*audit.ChainError](err); {
	case isBroken && broken.Missing:
		report.Problem = &Problem{Missing, broken.Seq, broken.Error()}
	case isBroken:
		report.Problem = &Problem{Altered, broken.Seq, broken.Error()}
	case errors.Is(err, audit.ErrSpanEnd):
		report.Problem = &Problem{Kind: Altered, Detail: err.Error()}
	case err != nil:
		return nil, err
	default:
		report.Digest = span.Digest
		finder.offer(SavedHash{Hash: span.Digest, Digest: true, Vouches: Range{span.From, span.To}})
	}
	report.Hashes = finder.hashes()
	report.Problem = cmp.Or(report.Problem, finder.problem("span", span.From, span.To), unacceptedGap(span.Gaps, accepted))
	return report, nil
}
