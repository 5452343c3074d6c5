// Package accounts keeps the console's accounts in a file. A secret is a random
// token, so one SHA-256 of it is as hard to reverse as a slow hash would be.
package accounts

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Role says what an account may do.
type Role string

// The roles.
const (
	Operator Role = "operator" // reads everything, and gives commands
	Viewer   Role = "viewer"   // reads everything
	Member   Role = "member"   // reads its own units and, with MayKill, kills them
	Monitor  Role = "monitor"  // reads /metrics
)

// Roles lists every role.
var Roles = []Role{Operator, Viewer, Member, Monitor}

// An Account is one person, or one program.
type Account struct {
	Name    string    `json:"name"`
	Role    Role      `json:"role"`
	Member  string    `json:"member,omitempty"` // as in the units table
	MayKill bool      `json:"may_kill,omitempty"`
	Created time.Time `json:"created"`
}

// An entry is an account as it is stored.
type entry struct {
	Account
	Hash string `json:"token_sha256"`
}

// Check reports why a cannot be an account.
func (a *Account) Check() error {
	if err := rule.CheckName(a.Name); err != nil {
		return err
	}
	switch {
	case !slices.Contains(Roles, a.Role):
		return fmt.Errorf("unknown role %q: expected operator, viewer, member or monitor", a.Role)
	case a.Role != Member && a.Member != "":
		return fmt.Errorf("only the role member names a member, not %s", a.Role)
	case a.Role != Member && a.MayKill:
		return fmt.Errorf("only the role member can be granted the kill of its own units, not %s", a.Role)
	case a.Role == Member:
		if err := rule.CheckName(a.Member); err != nil {
			return fmt.Errorf("the role member must name its member: %w", err)
		}
	}
	return nil
}

// Add makes an account in the file at path, and returns its token, which is stored nowhere.
func Add(path string, a Account) (token string, err error) {
	a.Name, a.Member = strings.TrimSpace(a.Name), strings.TrimSpace(a.Member)
	if err := a.Check(); err != nil {
		return "", err
	}
	token = "mwrp_" + rand.Text()
	err = update(path, func(all []entry) ([]entry, error) {
		if i := index(all, a.Name); i >= 0 {
			return nil, fmt.Errorf("there is already an account %q: revoke it first to give it a new token", all[i].Name)
		}
		return append(all, entry{a, hash(token)}), nil
	})
	if err != nil {
		return "", err
	}
	return token, nil
}

// Revoke removes an account.
func Revoke(path, name string) error {
	return update(path, func(all []entry) ([]entry, error) {
		i := index(all, name)
		if i < 0 {
			return nil, fmt.Errorf("%s has no account %q", path, name)
		}
		return slices.Delete(all, i, i+1), nil
	})
}

// List returns the accounts, oldest first. A file that does not exist has none.
func List(path string) ([]Account, error) {
	all, err := load(path)
	list := []Account{}
	for _, e := range all {
		list = append(list, e.Account)
	}
	return list, err
}

// ErrUnknownToken is the answer to a token that no account has.
var ErrUnknownToken = errors.New("the token is not that of any account")

// Find returns the account that has this token. It reads the file each time, so
// that a revocation needs no signal and has no delay.
func Find(path, token string) (Account, error) {
	all, err := load(path)
	if err != nil {
		return Account{}, err
	}
	want := []byte(hash(token))
	for _, e := range all {
		if subtle.ConstantTimeCompare(want, []byte(e.Hash)) == 1 {
			return e.Account, nil
		}
	}
	return Account{}, ErrUnknownToken
}

func index(all []entry, name string) int {
	return slices.IndexFunc(all, func(e entry) bool { return rule.SameName(e.Name, name) })
}

func hash(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}
