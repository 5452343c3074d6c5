package audit

import (
	"bufio"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// A span is a stretch of the log in a file of its own, which can be checked with nothing else at hand:
//
//	{"mwrp_audit_span":1,"state_id":"…","from":7,"to":9,"prev":"…"}
//	the log's lines, byte for byte
//	{"last_hash":"…","digest":"…"}
//
// The first line says where the ends are. Digest, the SHA-256 of all before the last line, covers every
// byte. last_hash may cover less, since the line after a gap may be chained to a lost record.

// SpanVersion is the version of a span's format.
const SpanVersion = 1

// How a span's first and last lines begin.
const (
	spanKey    = `{"mwrp_audit_span":`
	spanEndKey = `{"last_hash":`
)

// A SpanHeader is a span's first line.
type SpanHeader struct {
	Version int    `json:"mwrp_audit_span"`
	StateID string `json:"state_id"` // of the directory that the log is in
	From    uint64 `json:"from"`
	To      uint64 `json:"to"`
	// Since and Until are the times that were asked for, if any.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	Prev  Hash      `json:"prev"` // what the first record is chained to
}

// A Span describes one that was written, or as much of one as was found to hold.
type Span struct {
	SpanHeader
	Last   Line // without its Bytes
	Digest Hash
	Gaps   []Hole // the recorded ones
}

// WriteSpan writes the records h.From to h.To of the log at path, and fails if the chain does not hold among them.
// An end that falls inside a recorded gap moves out, to take in all of it.
func WriteSpan(w io.Writer, path string, h SpanHeader) (*Span, error) {
	r, err := Open(path, h.From)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	first, err := r.nextOfSpan(h.From)
	if err != nil {
		return nil, err
	}
	h.Version, h.From, h.Prev = SpanVersion, min(h.From, first.First()), first.Prev
	if err := r.MoveTo(h.To); err != nil {
		return nil, err
	}
	last, err := r.nextOfSpan(h.To)
	if err == nil && last.First() <= h.To {
		h.To = last.Seq
	}
	if err == nil {
		err = r.MoveTo(h.From)
	}
	if err != nil {
		return nil, err
	}
	return r.writeSpan(w, h)
}

func (r *Reader) nextOfSpan(seq uint64) (Line, error) {
	l, err := r.Next()
	switch {
	case errors.Is(err, io.EOF):
		err = &ChainError{seq, true, "the log ends before it"}
	case errors.Is(err, ErrDamaged):
		err = &ChainError{Seq: seq, Detail: err.Error()}
	}
	return l, err
}

func (r *Reader) writeSpan(w io.Writer, h SpanHeader) (*Span, error) {
	sum, out, chain := sha256.New(), bufio.NewWriter(w), newSpanChain(h)
	both := io.MultiWriter(sum, out)
	if err := json.NewEncoder(both).Encode(h); err != nil {
		return nil, err
	}
	for chain.next() <= h.To {
		l, err := r.nextOfSpan(chain.next())
		if err == nil {
			err = chain.add(&l)
		}
		if err == nil {
			_, err = fmt.Fprintf(both, "%s\n", l.Bytes)
		}
		if err != nil {
			return nil, err
		}
	}
	chain.Digest = Hash(sum.Sum(nil))
	_, err := out.Write(chain.endLine())
	return &chain.Span, errors.Join(err, out.Flush())
}

// A spanChain follows the chain through a span's records.
type spanChain struct {
	Span
	lostHash string // of the last lost record, if the last line was a gap's that stands for it
}

func newSpanChain(h SpanHeader) *spanChain {
	return &spanChain{Span: Span{SpanHeader: h, Last: Line{Seq: h.From - 1, Hash: h.Prev}}}
}

func (c *spanChain) next() uint64 { return c.Last.Seq + 1 }

func (c *spanChain) add(l *Line) error {
	if err := l.checkIs(c.next()); err != nil {
		return err
	}
	if l.Prev != c.Last.Hash && l.Prev.String() != c.lostHash {
		return &ChainError{Seq: max(c.From, c.Last.Seq), Detail: fmt.Sprintf("record %d was chained to another hash", l.Seq)}
	}
	c.Last, c.lostHash = *l, ""
	c.Last.Bytes = nil
	if l.Kind == record.KindGap {
		r, err := l.Record()
		if err != nil {
			return &ChainError{Seq: l.Seq, Detail: err.Error()}
		}
		c.Gaps, c.lostHash = append(c.Gaps, GapOf(r)), r.Gap.LastHash
	}
	return nil
}

func (c *spanChain) endLine() []byte {
	return fmt.Appendf(nil, "%s%q,\"digest\":%q}\n", spanEndKey, c.Last.Hash, c.Digest)
}
