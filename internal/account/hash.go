package account

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"golang.org/x/crypto/argon2"

	"pinline/policy"
	"pinline/store"
)

// HashCost holds Argon2id's parameters. It has one lane.
type HashCost struct {
	MemoryKiB uint32 `json:"m"`
	Passes    uint32 `json:"t"`
}

// hash is Argon2id over an HMAC of the secret by Keys[0]. Each later key is one
// rotation, which put one more HMAC around Sum.
type hash struct {
	Argon2id HashCost `json:"argon2id"`
	Keys     []string `json:"keys"`
	Salt     []byte   `json:"salt"`
	Sum      []byte   `json:"sum"`
}

var errBadHash = fmt.Errorf("a stored hash is %w: reset that user's secret", store.ErrDamaged)

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // It never fails.
	return b
}

// candidate is a secret and the hashes made of it so far. A credential keeps
// its salt, so one run of Argon2id compares a candidate with the whole history.
type candidate struct {
	s      *Service
	lane   lane
	secret policy.Secret
	sums   map[string][]byte
	// hashing is the time spent on those, in the queue too.
	hashing time.Duration
}

func (s *Service) candidate(secret policy.Secret, p lane) *candidate {
	return &candidate{s: s, lane: p, secret: secret.Normalized(), sums: map[string][]byte{}}
}

func (c *candidate) argon2id(ctx context.Context, k key, cost HashCost, salt []byte) ([]byte, error) {
	name := fmt.Sprintf("%s %v %x", k.id, cost, salt)
	if sum, ok := c.sums[name]; ok {
		return sum, nil
	}
	if cost.Passes < 1 || cost.Passes > 64 || cost.MemoryKiB > 1<<20 {
		return nil, errBadHash
	}
	began := time.Now()
	if err := c.s.gate.enter(ctx, c.lane); err != nil {
		if errors.Is(err, ErrBusy) {
			c.s.counters.busy.Add(1)
		}
		return nil, err
	}
	defer c.s.gate.leave()
	c.s.counters.hashes.Add(1)
	c.sums[name] = argon2.IDKey(k.mac("secret", []byte(c.secret.Reveal())), salt, cost.Passes, cost.MemoryKiB, 1, 32)
	c.hashing += time.Since(began)
	return c.sums[name], nil
}

// hash makes the hash that would follow previous, which may be nil.
func (c *candidate) hash(ctx context.Context, ring *keyring, previous *hash) (*hash, error) {
	h := &hash{Argon2id: c.s.options.Hash, Keys: []string{ring.current.id}, Salt: randomBytes(16)}
	if previous != nil {
		h.Salt = previous.Salt
	}
	var err error
	h.Sum, err = c.argon2id(ctx, ring.current, h.Argon2id, h.Salt)
	return h, err
}

func (c *candidate) matches(ctx context.Context, ring *keyring, h *hash) (bool, error) {
	if len(h.Keys) == 0 {
		return false, errBadHash
	}
	var sum []byte
	for i, id := range h.Keys {
		k, ok := ring.all[id]
		if !ok {
			return false, errBadHash
		}
		if i > 0 {
			sum = k.mac("wrap", sum)
			continue
		}
		var err error
		if sum, err = c.argon2id(ctx, k, h.Argon2id, h.Salt); err != nil {
			return false, err
		}
	}
	return hmac.Equal(sum, h.Sum), nil
}

// usedIn reports whether the candidate is the current secret or one of the
// given number before it.
func (c *candidate) usedIn(ctx context.Context, ring *keyring, cred *credential, earlier int) (bool, error) {
	if cred.Hash == nil {
		return false, nil
	}
	for _, h := range append([]*hash{cred.Hash}, cred.History[:min(earlier, len(cred.History))]...) {
		if same, err := c.matches(ctx, ring, h); same || err != nil {
			return same, err
		}
	}
	return false, nil
}

// wrap makes a hash useless to someone who has only the keys before k.
func (h *hash) wrap(k key) {
	if h != nil && len(h.Keys) > 0 && h.Keys[len(h.Keys)-1] != k.id {
		h.Keys, h.Sum = append(h.Keys, k.id), k.mac("wrap", h.Sum)
	}
}

func (h *hash) outdated(ring *keyring, cost HashCost) bool {
	return h.Argon2id != cost || h.Keys[0] != ring.current.id
}
