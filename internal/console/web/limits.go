package web

import (
	"bytes"
	"cmp"
	"net/http"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store"
)

// An Upload is a limits sheet. It comes twice, for its diff and to be applied, so
// the server keeps nothing in between.
type Upload struct {
	Name    string `json:"name"`
	Content []byte `json:"content"`
	// Member, if set, says that the sheet replaces only this member's rows.
	Member string `json:"member"`
	// ReplaceAll is the operator's word that a sheet which looks like a part is the whole.
	ReplaceAll  bool   `json:"replace_all"`
	Base        string `json:"base"`
	Reason      string `json:"reason"`
	RequestedBy string `json:"requested_by"`
}

type difference struct {
	settings.Difference
	Warnings []string `json:"warnings"`
	Seq      uint64   `json:"seq,omitempty"` // the audit record, once it is applied
}

func (s *Server) compare(r *request) (*Upload, *difference, error) {
	u := new(Upload)
	if err := r.decode(u, maxUpload); err != nil {
		return nil, nil, err
	}
	inForce, err := s.source.Settings()
	if err != nil {
		return nil, nil, err
	}
	d := &difference{Warnings: []string{}}
	warn := func(text string) { d.Warnings = append(d.Warnings, text) }
	draft := settings.NewDraft(inForce, strings.TrimSpace(u.Member))
	if err := draft.ReadLimits(cmp.Or(u.Name, "the sheet"), bytes.NewReader(u.Content), warn); err != nil {
		return nil, nil, invalid("%v", err)
	}
	now := s.readAfresh()
	if now.Err != nil { // the temporary limits are unknown, which is not the same as none
		return nil, nil, now.Err
	}
	d.Difference = draft.Compare(store.Digest(inForce), now.Daemon.Now, now.Temporaries())
	d.Warnings = append(d.Warnings, settings.Warnings(d.Next, nil)...)
	return u, d, nil
}

func (s *Server) diffLimits(r *request) (any, error) {
	_, d, err := s.compare(r)
	return d, err
}

func (s *Server) applyLimits(r *request) (any, error) {
	u, d, err := s.compare(r)
	switch {
	case err != nil:
		return nil, err
	case u.Base == "":
		return nil, invalid("base is required: it comes with the sheet's diff")
	case u.Base != d.Base:
		return nil, refuse(http.StatusConflict, "the settings have changed since the difference was shown, or a temporary limit has: look at it again")
	case d.Partial != "" && !u.ReplaceAll:
		return nil, refuse(http.StatusConflict, "%s. Give member for one member's sheet, or replace_all if this is meant", d.Partial)
	case len(d.Changes) == 0:
		return d, nil
	}
	resp, err := s.do(r, control.Request{
		Command: rule.Command{Op: rule.OpSettings}, Settings: d.Next, Base: d.Replaces, Reason: u.Reason, RequestedBy: u.RequestedBy,
	})
	if err != nil {
		return nil, err
	}
	d.Seq, d.Warnings = resp.Seq, []string{}
	if resp.Warning != "" {
		d.Warnings = []string{resp.Warning}
	}
	return d, nil
}
