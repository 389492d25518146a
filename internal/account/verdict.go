package account

import (
	"cmp"
	"context"
	"errors"
	"time"

	"pinline/policy"
)

// Outcome is the answer to an attempt. An unknown user gets those that a real
// one would get for wrong secrets.
type Outcome string

// The outcomes.
const (
	Accepted  Outcome = "ok"
	Wrong     Outcome = "wrong"
	Locked    Outcome = "locked"
	Throttled Outcome = "throttled"
	// ChangeRequired: the secret is right, but opens nothing until it is changed.
	ChangeRequired Outcome = "change_required"
)

// Demand is why a secret must be changed.
type Demand string

// The demands.
const (
	MustChange Demand = "must_change"
	Expired    Demand = "expired"
)

// Verdict is the durable result of an attempt.
type Verdict struct {
	Outcome Outcome
	// Locks is set on the Wrong that locks.
	Locks bool

	// The rest is set only if the secret was right.

	Demand Demand
	// ExpiresInDays is above zero during the warning period.
	ExpiresInDays int
	// CanChange is false if the secret is marked cannot-change or is the directory's.
	CanChange bool
	// MinLength is that of a new secret.
	MinLength int
	User      User
	// Grant, from VerifyPIN, is what the rest of the call needs.
	Grant *Grant
}

const (
	// ghostLife is how long the failures of an unknown ID are kept after the last.
	ghostLife = 400 * 24 * time.Hour
	// maxSecret is the most bytes of a secret that are read; the longest has fewer.
	maxSecret = 64 * policy.MaxPasswordLength
)

// attempt is a secret offered for an alias or a number.
type attempt struct {
	Origin
	kind policy.Kind
	// id may be a PIN keyed in the wrong place.
	id       policy.Secret
	byNumber bool
	secret   policy.Secret
	spoken   bool
	// own is set if the mailbox is the caller's own, which no throttle closes:
	// anyone could send that number.
	own bool
	// right runs in the verdict's update if the secret is right, and may change r.
	right func(t *txn, r *record, v *Verdict)
}

// evidence is what was found outside the update.
type evidence struct {
	ring *keyring
	// user is nil if there is none.
	user                       *record
	throttled, locked, matches bool
}

var errChanged = errors.New("the secret keeps changing: try again")

func (t *txn) subject(a *attempt) *record {
	if a.byNumber {
		return t.userAt(a.id.Reveal())
	}
	return t.user(a.id.Reveal())
}

func (s *Service) decide(ctx context.Context, a *attempt) (Verdict, error) {
	if a.secret.Empty() || a.id.Empty() {
		return Verdict{}, refuse(ErrInvalid, string(a.kind), "a user and a %s are both needed", noun(a.kind))
	}
	if len(a.secret.Reveal()) > maxSecret || len(a.id.Reveal()) > maxSecret {
		return Verdict{}, refuse(ErrInvalid, string(a.kind), "the user or the %s is too long", noun(a.kind))
	}
	c := s.candidate(a.secret, live)
	for range 5 {
		if v, err := s.decideOnce(ctx, a, c); !errors.Is(err, errChanged) {
			return v, err
		}
	}
	return Verdict{}, errChanged
}

func (s *Service) decideOnce(ctx context.Context, a *attempt, c *candidate) (Verdict, error) {
	e, err := s.look(ctx, a)
	if err != nil {
		return Verdict{}, err
	}
	if e.user != nil && e.user.external(a.kind) {
		release, err := s.binds.hold(ctx, e.user.ID, s.options.HashQueue)
		if err != nil {
			return Verdict{}, err
		}
		defer release()
		if e, err = s.look(ctx, a); err != nil {
			return Verdict{}, err
		}
	}
	if !e.throttled {
		if e.matches, err = s.compare(ctx, a, c, e); err != nil {
			return Verdict{}, err
		}
	}
	v, err := write(ctx, s, func(t *txn) (Verdict, error) { return t.conclude(a, e) })
	if v.Outcome == Accepted || v.Outcome == ChangeRequired {
		s.upgrade(ctx, a.kind, c, e)
	}
	return v, err
}

func (s *Service) look(ctx context.Context, a *attempt) (evidence, error) {
	return read(ctx, s, func(t *txn) (e evidence, err error) {
		if e.ring, err = t.keyring(); err != nil {
			return e, err
		}
		e.throttled = t.watch(e.ring, a).throttled()
		if e.user = t.subject(a); e.user != nil && e.user.external(a.kind) {
			e.locked, _ = t.locked(&e.user.Password)
		}
		return e, nil
	})
}

// compare costs one hash, whether or not there is a user, a secret or a lock.
func (s *Service) compare(ctx context.Context, a *attempt, c *candidate, e evidence) (bool, error) {
	if e.user != nil && e.user.credential(a.kind).Hash != nil {
		same, err := c.matches(ctx, e.ring, e.user.credential(a.kind).Hash)
		return same && (!a.spoken || !e.user.NoSpeech), err
	}
	if _, err := c.hash(ctx, e.ring, nil); err != nil || e.user == nil || !e.user.external(a.kind) || e.locked {
		return false, err
	}
	if s.options.Directory == nil {
		return false, errors.New("the directory owns this password, but ldap.url is not set")
	}
	return s.options.Directory.Check(ctx, e.user.Alias, a.secret)
}

// conclude turns evidence into a verdict, by the state of the store now.
func (t *txn) conclude(a *attempt, e evidence) (Verdict, error) {
	ghost := e.ring.digest("id", string(a.kind)+fold(a.id.Reveal()))
	t.prefetchVerdict(a, e, ghost)
	ring, err := t.keyring()
	if err != nil {
		return Verdict{}, err
	}
	old := t.subject(a)
	if ring.current.id != e.ring.current.id || !sameSecret(old, e.user, a.kind) {
		return Verdict{}, errChanged
	}
	failed := a.event(EventSignInFailed, "").of("", a.kind)
	c, next := &credential{}, old
	if old != nil {
		next = old.clone()
		c, failed.User = next.credential(a.kind), old.Alias
	} else {
		c.Rule = t.ghostRule(a.kind)
		ghosts.get(t, ghost, &c.Failures)
	}

	watch := t.watch(ring, a)
	if e.throttled || watch.throttled() {
		failed.Reason = reasonThrottled
		t.audit(failed)
		return Verdict{Outcome: Throttled}, nil
	}
	if locked, _ := t.locked(c); locked || e.locked {
		failed.Reason = reasonLocked
		t.audit(failed)
		watch.failed(ghost)
		return Verdict{Outcome: Locked}, nil
	}
	if e.matches {
		watch.succeeded(ghost)
		return t.accept(a, old, next)
	}

	v := Verdict{Outcome: Wrong}
	c.Failures, v.Locks = t.rule(c.Rule).Fail(c.Failures, t.Now())
	if failed.Reason = reasonWrong; old == nil {
		failed.Reason = reasonUnknown
	}
	t.audit(failed)
	watch.failed(ghost)
	if v.Locks {
		t.audit(a.event(EventLocked, "").of(failed.User, a.kind))
	}
	if old == nil {
		ghosts.put(t, ghost, c.Failures, t.Now().Add(ghostLife))
		return v, nil
	}
	if v.Locks {
		_, until := t.locked(c)
		t.alert(a.Origin, Alert{Kind: AlertLocked, User: old.Alias, Credential: a.kind, Until: until})
		if a.kind == policy.Password {
			next.Epoch++
		}
	}
	return v, t.save(revision{old, next})
}

// prefetchVerdict reads in one round trip what any verdict needs. That keeps the
// update short, and as long for an unknown ID as for a real one.
func (t *txn) prefetchVerdict(a *attempt, e evidence, ghost string) {
	keys := []string{
		keysKey, lastEventKey, alarmKey, tallyKey(t.Now()), templateKey(DefaultTemplate), ruleKey(DefaultPINRule), ruleKey(DefaultPasswordRule),
		ghosts.key(ghost), "count/" + ghosts.name, callers.key(callerID(e.ring, a.Origin)), "count/" + callers.name,
	}
	if !a.byNumber {
		keys = append(keys, userKey(a.id.Reveal()))
	}
	if e.user != nil {
		keys = append(keys, userKey(e.user.Alias), ruleKey(e.user.PIN.Rule), ruleKey(e.user.Password.Rule))
	}
	t.Prefetch(keys)
}

// ghostRule is the rule that an unknown ID locks by: that of a new user.
func (t *txn) ghostRule(kind policy.Kind) string {
	template, _ := t.mustTemplate(DefaultTemplate)
	if kind == policy.PIN {
		return cmp.Or(template.PINRule, DefaultPINRule)
	}
	return cmp.Or(template.PasswordRule, DefaultPasswordRule)
}

func sameSecret(a, b *record, kind policy.Kind) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.ID == b.ID && a.credential(kind).Version == b.credential(kind).Version
}

func (t *txn) accept(a *attempt, old, next *record) (Verdict, error) {
	c := next.credential(a.kind)
	c.Failures = policy.Failures{}
	v := Verdict{
		Outcome: Accepted, Demand: t.demand(c), MinLength: t.rule(c.Rule).MinLength,
		CanChange: !c.Flags.CannotChange && !next.external(a.kind),
	}
	if v.Demand != "" {
		v.Outcome = ChangeRequired
	} else if expiry := t.expiry(c); expiry.Warn {
		v.ExpiresInDays = expiry.Days
	}
	a.right(t, next, &v)
	v.User = t.describe(next)
	// Write even if nothing changed: a store that cannot count wrong guesses
	// must not confirm a right one.
	return v, t.save(revision{old, next})
}

// admit writes the event that follows a right secret: signin_ok if through.
func (t *txn) admit(o Origin, r *record, kind policy.Kind, demand Demand) {
	if demand != "" {
		t.audit(o.event(EventChangeRequired, string(demand)).of(r.Alias, kind))
		return
	}
	r.credential(kind).LastSignIn = t.Now()
	t.audit(o.event(EventSignInOK, "").of(r.Alias, kind))
}

// upgrade hashes a right secret again if its cost or key is out of date. It
// comes after the verdict: before, its time would betray a right guess at a
// locked mailbox.
func (s *Service) upgrade(ctx context.Context, kind policy.Kind, c *candidate, e evidence) {
	stored := e.user.credential(kind).Hash
	if stored == nil || !stored.outdated(e.ring, s.options.Hash) {
		return
	}
	h, err := c.hash(ctx, e.ring, stored)
	if err == nil {
		err = s.update(ctx, func(t *txn) error {
			if r := t.user(e.user.Alias); sameSecret(r, e.user, kind) {
				r.credential(kind).Hash = h
				t.putRecord(r)
			}
			return nil
		})
	}
	if err != nil {
		s.options.Log.Debug("hash not upgraded until the next sign-in", "user", e.user.Alias, "error", err)
	}
}
