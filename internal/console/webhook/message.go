package webhook

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/trail"
)

const payloadVersion = 1

// A payload is the body of a message.
type payload struct {
	Version   int          `json:"version"`
	Type      string       `json:"type"`
	Timestamp time.Time    `json:"timestamp"`
	Member    string       `json:"member"`
	Text      string       `json:"text"`
	Data      *trail.Entry `json:"data"`
}

// typeOf returns the type of a record's message, or "" if it can have none.
func typeOf(r *record.Record) string {
	switch r.Kind {
	case record.KindWarning, record.KindTrigger, record.KindGap:
		return string(r.Kind)
	case record.KindPlanned, record.KindReverted:
		return "limits"
	case record.KindCommand:
		switch r.Command.Op {
		case rule.OpKill:
			return "hold"
		case rule.OpEnable:
			return "enable"
		case rule.OpSetLimit, rule.OpPlanLimit, rule.OpWithdraw, rule.OpSettings:
			return "limits"
		}
	}
	return ""
}

// isMessage reports whether an entry of a member's trail is sent. What a kill stops is told by its trigger, so only its holds need more.
func isMessage(e *trail.Entry) bool {
	kind := typeOf(e.Record)
	return kind != "" && (kind != "hold" || e.Holds)
}

// idOf returns the same ID whenever a member is sent a record. The number would
// not do alone: a log that was restored gives it again, and a hole shares it with a record.
func idOf(member string, r *record.Record) string {
	identity := fmt.Appendf(nil, "%q %s %d", rule.Fold(member), r.Kind, r.Time.UnixNano())
	if r.Gap != nil {
		identity = fmt.Appendf(identity, " %d %s", r.Gap.From, r.Gap.Cause)
	}
	sum := sha256.Sum256(identity)
	return fmt.Sprintf("msg_%d_%x", r.Seq, sum[:8])
}

func bodyOf(member string, e *trail.Entry) ([]byte, error) {
	return json.Marshal(payload{payloadVersion, typeOf(e.Record), e.Time, member, history.DescribeEntry(e), e})
}

// newClient returns a client that follows no redirect, because only the exchange says where a member's messages go.
func newClient(timeout time.Duration) *http.Client {
	return &http.Client{
		Timeout:       timeout,
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: 64 << 10, DisableCompression: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// post makes one attempt. Each is signed afresh, since a receiver refuses a signature that is five minutes old.
func (r *Receiver) post(ctx context.Context, client *http.Client, e *trail.Entry) error {
	body, err := bodyOf(r.member, e)
	if err != nil {
		return err
	}
	id, now := idOf(r.member, e.Record), time.Now()
	signatures := make([]string, len(r.signers))
	for i, signer := range r.signers {
		signatures[i], err = signer.Sign(id, now, body)
		if err != nil {
			return err
		}
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, r.url, bytes.NewReader(body))
	if err != nil {
		return withoutAddress(err)
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "mwrpweb")
	req.Header.Set(standardwebhooks.HeaderWebhookID, id)
	req.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	req.Header.Set(standardwebhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	resp, err := client.Do(req)
	if err != nil {
		return withoutAddress(err)
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, 4<<10) // only so that the connection can be used again
	if resp.StatusCode/100 != 2 {
		return fmt.Errorf("it answered with status %d", resp.StatusCode)
	}
	return nil
}

// withoutAddress returns the cause of a failure, briefly. An address may hold a token, and the cause is shown in an alarm.
func withoutAddress(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok && failure.Timeout() {
		return errors.New("it did not answer in time")
	} else if ok {
		err = failure.Err
	}
	return fmt.Errorf("%.200s", err.Error())
}
