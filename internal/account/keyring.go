package account

import (
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"io/fs"
	"time"

	"pinline/store"
)

// keysRecord names the key that the key file must hold. Retired keys are kept
// here, sealed by that one, because hashes made with them are still in use.
type keysRecord struct {
	Current string    `json:"current"`
	Since   time.Time `json:"since"`
	// Retired holds each key XORed with an HMAC of its id by the current key. A
	// pad serves one key only, and the id proves the result.
	Retired map[string][]byte `json:"retired,omitempty"`
	// Wrapping is set until a rotation has reached every user.
	Wrapping bool `json:"wrapping,omitzero"`
}

type keyring struct {
	current key
	all     map[string]key
}

func (k key) seal(id string, secret []byte) []byte {
	pad := k.mac("seal", []byte(id))
	subtle.XORBytes(pad, pad, secret[:min(len(secret), len(pad))])
	return pad
}

// digest stands in the store for text that may be somebody's PIN.
func (r *keyring) digest(purpose, text string) string {
	return base64.RawURLEncoding.EncodeToString(r.current.mac(purpose, []byte(text))[:15])
}

// firstKey adopts the key file, or makes one. Only an empty store may.
func (t *txn) firstKey() error {
	for range t.Scan(store.Range{}) {
		t.damaged(keysKey)
		return t.failure
	}
	if err := t.Err(); err != nil {
		return err // The store only seems empty.
	}
	path := t.s.options.KeyFile
	keys, err := readKeys(path)
	if errors.Is(err, fs.ErrNotExist) {
		keys = []key{newKey(randomBytes(keySize))}
		if err = writeKeys(path, path, keys...); err == nil {
			t.s.options.Log.Info("made a key file: keep a copy, because no PIN works without it", "file", path)
		}
	}
	if err != nil {
		return err
	}
	t.put(keysKey, keysRecord{Current: keys[0].id, Since: t.Now()})
	return nil
}

// keyring reads the key file again when another node has rotated the key.
func (t *txn) keyring() (_ *keyring, err error) {
	if t.ring == nil {
		t.ring, err = t.loadKeyring()
	}
	return t.ring, err
}

func (t *txn) loadKeyring() (*keyring, error) {
	var record keysRecord
	if !t.get(keysKey, &record) {
		t.damaged(keysKey)
		return nil, t.failure
	}
	if ring := t.s.ring.Load(); ring != nil && ring.current.id == record.Current {
		return ring, nil
	}
	keys, place, err := findKey(t.s.options.KeyFile, record.Current)
	if err != nil {
		return nil, err
	}
	ring := &keyring{current: keys[place], all: map[string]key{record.Current: keys[place]}}
	for id, sealed := range record.Retired {
		if ring.all[id] = newKey(ring.current.seal(id, sealed)); ring.all[id].id != id {
			t.damaged(keysKey)
			return nil, t.failure
		}
	}
	t.s.ring.Store(ring)
	return ring, nil
}
