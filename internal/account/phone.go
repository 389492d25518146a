package account

import (
	"context"
	"strings"
	"sync"

	"pinline/policy"
)

// Mailbox is what may be known of a caller before they sign in.
type Mailbox struct {
	Extension string
	NoSpeech  bool
}

// FindMailbox returns the mailbox that has a calling number as its extension or
// alternate, in national or international form, or nil.
func (s *Service) FindMailbox(ctx context.Context, number string) (*Mailbox, error) {
	return read(ctx, s, func(t *txn) (*Mailbox, error) {
		for _, form := range numberForms(number, Digits(s.options.CountryPrefix)) {
			if r := t.userAt(form); r != nil {
				return &Mailbox{Extension: r.Extension, NoSpeech: r.NoSpeech}, nil
			}
		}
		return nil, nil
	})
}

// shortestNational keeps an extension from being read as a public number.
const shortestNational = 7

// numberForms lists the ways in which a number may be stored, the literal first.
func numberForms(number, country string) []string {
	number, _, _ = strings.Cut(strings.TrimPrefix(number, "tel:"), ";")
	digits := Digits(number)
	forms := []string{digits}
	if len(digits) < shortestNational {
		return forms
	}
	international, marked := digits, strings.HasPrefix(strings.TrimSpace(number), "+")
	for _, exit := range []string{"00", "011"} {
		if rest, ok := strings.CutPrefix(digits, exit); ok && !marked && (exit == "00" || country == "1") {
			international, marked = rest, true
			forms = append(forms, rest)
		}
	}
	if country == "" {
		return forms
	}
	if national, ok := strings.CutPrefix(international, country); ok && len(national) >= shortestNational {
		forms = append(forms, national, "0"+national)
	}
	if !marked {
		forms = append(forms, country+strings.TrimPrefix(digits, "0"), country+digits)
	}
	return forms
}

// PINAttempt is a PIN that a caller entered.
type PINAttempt struct {
	Origin
	// Mailbox is from FindMailbox, if the caller keyed no ID.
	Mailbox *Mailbox
	// ID is an extension or alternate as it was keyed.
	ID  policy.Secret
	PIN policy.Secret
	// Spoken says that the PIN was said, not keyed.
	Spoken bool
}

// VerifyPIN decides an attempt. After Accepted or ChangeRequired, complete the
// verdict's Grant before letting the caller in.
func (s *Service) VerifyPIN(ctx context.Context, p PINAttempt) (Verdict, error) {
	p.Channel = Phone
	a := &attempt{Origin: p.Origin, kind: policy.PIN, id: p.ID, byNumber: true, secret: p.PIN, spoken: p.Spoken}
	if p.Mailbox != nil && p.ID.Empty() {
		a.id, a.own = policy.NewSecret(p.Mailbox.Extension), true
	}
	a.right = func(t *txn, r *record, v *Verdict) {
		// With nothing left to ask, the caller is through, and one flush does for all.
		through := v.Demand == "" && v.ExpiresInDays == 0
		v.Grant = &Grant{s: s, origin: p.Origin, user: r.clone(), demand: v.Demand, through: through}
		if through || v.Demand != "" {
			t.admit(p.Origin, r, policy.PIN, v.Demand)
		}
	}
	return s.decide(ctx, a)
}

// Grant is one call's proof of a right PIN. It ends, with ErrUnauthenticated, if
// someone else changes the PIN or an administrator locks or removes the user.
type Grant struct {
	s      *Service
	origin Origin

	mu       sync.Mutex
	user     *record
	demand   Demand
	proposed *candidate
	through  bool
}

// current returns the grant's user as they are now.
func (g *Grant) current(t *txn) (*record, error) {
	r := t.user(g.user.Alias)
	if !sameSecret(r, g.user, policy.PIN) || r.PIN.Flags.AdminLocked {
		return nil, refuse(ErrUnauthenticated, "", "the PIN was changed or locked during the call")
	}
	return r, nil
}

func (g *Grant) proposal(pin policy.Secret) proposal {
	if g.proposed == nil || !g.proposed.secret.Equal(pin) {
		g.proposed = g.s.candidate(pin, calls)
	}
	return proposal{candidate: g.proposed, origin: g.origin, kind: policy.PIN, holder: g.current}
}

// Judge returns why a new PIN would be refused, which it audits, or "". It
// returns ErrForbidden if the PIN cannot be changed.
func (g *Grant) Judge(ctx context.Context, pin policy.Secret) (policy.Reason, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	_, err := g.proposal(pin).judge(ctx)
	return firstReason(err)
}

// Change stores a new PIN, or returns a reason as Judge does. After Judge it
// costs no second hash.
func (g *Grant) Change(ctx context.Context, pin policy.Secret) (policy.Reason, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	r, err := g.proposal(pin).store(ctx, nil)
	if err == nil {
		g.user, g.demand, g.proposed = r, "", nil
	}
	return firstReason(err)
}

// Refused audits a refusal that needs no look at the new PIN: policy.Mismatch or
// policy.TooSoon.
func (g *Grant) Refused(ctx context.Context, reason policy.Reason) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.s.note(ctx, g.event(EventChangeRejected, string(reason)))
}

// Complete signs the caller in and audits that, unless VerifyPIN could do so at
// once. It returns ErrForbidden while a change is demanded.
func (g *Grant) Complete(ctx context.Context) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.through {
		return nil
	}
	if g.demand != "" {
		return refuse(ErrForbidden, "", "the PIN must be changed first")
	}
	err := g.s.update(ctx, func(t *txn) error {
		r, err := g.current(t)
		if err == nil {
			t.admit(g.origin, r, policy.PIN, "")
			t.putRecord(r)
		}
		return err
	})
	g.through = err == nil
	return err
}

// Handoff audits how the hand-off of a completed sign-in went.
func (g *Grant) Handoff(ctx context.Context, ok bool) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.through {
		return errNotThrough
	}
	reason := "failed"
	if ok {
		reason = "ok"
	}
	return g.s.note(ctx, g.event(EventHandoff, reason))
}

var errNotThrough = refuse(ErrForbidden, "", "the sign-in is not complete")

func (g *Grant) event(name, reason string) Event {
	return g.origin.event(name, reason).of(g.user.Alias, policy.PIN)
}

func (s *Service) note(ctx context.Context, e Event) error {
	return s.update(ctx, func(t *txn) error { t.audit(e); return nil })
}
