package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strconv"

	"github.com/mwrp/mwrp/internal/console/accounts"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// Limits on what a client may send or ask for.
const (
	maxCommand = 1 << 20  // bytes; a confirmation lists a group's units
	maxUpload  = 12 << 20 // bytes, which hold a sheet of 8 MiB in base64
	maxPage    = 500      // rows
	usualPage  = 50
)

// A request is one that has an account.
type request struct {
	*http.Request
	account accounts.Account
	scope
}

// A refusal is an error whose text any account may see.
type refusal struct {
	code int
	text string
}

func (r *refusal) Error() string { return r.text }

func refuse(code int, format string, args ...any) error {
	return &refusal{code, fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error { return refuse(http.StatusBadRequest, format, args...) }

// yaml is an answer that is sent as it is.
type yaml []byte

func (s *Server) serve(rt Route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		account, err := s.authorise(r, rt.Roles)
		if err != nil {
			fail(w, err)
			return
		}
		req := &request{r, account, s.scopeOf(account)}
		answer, err := rt.answer(req)
		if err != nil && req.member && !errors.As(err, new(*refusal)) { // it may name a path
			s.opt.Log.Error("cannot answer", "account", account.Name, "path", rt.Path, "error", err)
			err = errors.New("the records cannot be read just now")
		}
		if text, isText := answer.(yaml); err != nil {
			fail(w, err)
		} else if isText {
			w.Header().Set("Content-Type", "application/yaml")
			_, _ = w.Write(text)
		} else {
			reply(w, http.StatusOK, answer)
		}
	}
}

func fail(w http.ResponseWriter, err error) {
	code := http.StatusServiceUnavailable
	if r, ok := errors.AsType[*refusal](err); ok {
		code = r.code
	} else if errors.As(err, new(*control.RefusedError)) {
		code = http.StatusConflict
	}
	if code == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer realm="mwrp"`)
	}
	reply(w, code, map[string]string{"error": err.Error()})
}

func reply(w http.ResponseWriter, code int, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(v) // a client that has gone needs no answer
}

// decode reads a body of at most limit bytes. An unknown key is an error, or a
// misspelt option would be a different command.
func (r *request) decode(v any, limit int64) error {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return refuse(http.StatusUnsupportedMediaType, "the body must be application/json")
	}
	tooLarge := refuse(http.StatusRequestEntityTooLarge, "the request is too large: expected at most %d MiB", limit>>20)
	if r.ContentLength > limit {
		return tooLarge
	}
	decoder := json.NewDecoder(http.MaxBytesReader(nil, r.Body, limit))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(v); errors.As(err, new(*http.MaxBytesError)) {
		return tooLarge
	} else if err != nil {
		return invalid("the body is not understood: %v", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return invalid("the body goes on after its object")
	}
	return nil
}

func (r *request) query(name string) string { return r.URL.Query().Get(name) }

// number reads a parameter from 0 to most.
func (r *request) number(name string, usual, most int) (int, error) {
	text := r.query(name)
	if text == "" {
		return usual, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 || n > most {
		return 0, invalid("%s %.40q is not valid: expected 0 to %d", name, text, most)
	}
	return n, nil
}

// A page is part of a list.
type page[T any] struct {
	Total  int `json:"total"`
	Offset int `json:"offset"`
	Rows   []T `json:"rows"`
}

// paginate describes the part of all that r asks for. Lists shrink as they are
// watched, so an offset past the end gives the last page.
func paginate[S, T any](r *request, all []S, describe func(S) T) (*page[T], error) {
	offset, err := r.number("offset", 0, 1<<30)
	if err != nil {
		return nil, err
	}
	limit, err := r.number("limit", usualPage, maxPage)
	if err != nil {
		return nil, err
	}
	if offset >= len(all) {
		offset = max(len(all)-1, 0) / max(limit, 1) * limit
	}
	p := &page[T]{Total: len(all), Offset: offset, Rows: []T{}}
	for _, row := range all[offset:min(offset+limit, len(all))] {
		p.Rows = append(p.Rows, describe(row))
	}
	return p, nil
}
