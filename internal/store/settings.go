package store

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Digest identifies settings by their content.
func Digest(settings *rule.Settings) string {
	raw, _ := json.Marshal(settings) // Settings always encode
	return digestOf(raw)
}

// digestOf hashes the settings' JSON and a newline.
func digestOf(settings []byte) string {
	h := sha256.New()
	h.Write(settings)
	h.Write([]byte{'\n'})
	return hex.EncodeToString(h.Sum(nil))
}

// SaveSettings puts the settings on disk for good, under their digest.
func (s *Store) SaveSettings(settings *rule.Settings) (digest string, err error) {
	raw, err := json.Marshal(settings)
	if err != nil {
		return "", err
	}
	content, err := encodeJSON("settings", json.RawMessage(raw))
	if err != nil {
		return "", err
	}
	digest = digestOf(raw)
	s.saving.Lock()
	defer s.saving.Unlock()
	return digest, s.disk.Replace(s.dir.path(settingsDir, digest+".json"), content)
}

// HasSettings reports whether there is a file for the settings with this digest. It does not read it.
func (d Dir) HasSettings(digest string) bool { return exists(d.path(settingsDir, digest+".json")) }

// Settings returns the settings that an audit record names by their digest.
func (d Dir) Settings(digest string) (*rule.Settings, error) {
	if b, err := hex.DecodeString(digest); err != nil || len(b) != sha256.Size {
		return nil, fmt.Errorf("%q is not the digest of any settings", digest)
	}
	var raw json.RawMessage
	path := d.path(settingsDir, digest+".json")
	if err := readJSON(path, "settings", &raw); err != nil {
		return nil, err
	}
	if digestOf(raw) != digest {
		return nil, fmt.Errorf("%s is altered: its content does not match its name", path)
	}
	settings := new(rule.Settings)
	if err := json.Unmarshal(raw, settings); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return settings, nil
}
