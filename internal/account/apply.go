package account

import (
	"context"
	"slices"

	"pinline/policy"
)

// ApplyOptions adjusts Apply.
type ApplyOptions struct {
	// SkipBad applies the good rows of a plan that has bad ones.
	SkipBad bool
	// Progress counts the rows that are hashed.
	Progress Progress
	// BeforeCommit gets Apply's result, with only the Profile of each User, when
	// all is hashed and nothing written: the time to put random secrets somewhere
	// safe. Its error stops Apply.
	BeforeCommit func([]Issued) error
}

// Apply carries out a plan in one atomic update, and returns the users that it
// added or updated, in the plan's order. Its hashes give way to sign-ins. A
// plan is good for one Apply.
func (s *Service) Apply(ctx context.Context, actor Actor, plan *Plan, o ApplyOptions) ([]Issued, error) {
	if err := actor.Require(RoleHelpDesk); err != nil {
		return nil, err
	}
	if bad := plan.Count(Fail); bad > 0 && !o.SkipBad {
		return nil, refuse(ErrInvalid, "", "%d of %d rows are bad, so nothing was changed", bad, len(plan.Rows))
	}
	rows := slices.DeleteFunc(slices.Clone(plan.Rows), func(r *Row) bool { return r.Action != Add && r.Action != Update })
	issued, err := issue(rows)
	if err != nil {
		return nil, err
	}
	err = s.eachRow(ctx, rows, o.Progress, func(ctx context.Context, row *Row) (err error) {
		for _, n := range row.secrets {
			if n.hashed, err = n.hash(ctx, plan.ring, row.next.credential(n.kind).Hash); err != nil {
				break
			}
		}
		return err
	})
	if err == nil && o.BeforeCommit != nil {
		err = o.BeforeCommit(issued)
	}
	if err != nil {
		return nil, err
	}
	return write(ctx, s, func(t *txn) ([]Issued, error) {
		keys, revisions := make([]string, len(rows)), make([]revision, len(rows))
		for i, row := range rows {
			keys[i] = userKey(row.Alias)
		}
		t.Prefetch(keys)
		for i, row := range rows {
			if revisions[i], err = t.applyRow(actor, row); err != nil {
				return nil, err
			}
			issued[i].User = t.describe(revisions[i].next)
		}
		return issued, t.administer(actor, revisions...)
	})
}

// issue makes the rows' random secrets, each unlike the others while the rule
// leaves enough to choose from.
func issue(rows []*Row) ([]Issued, error) {
	issued, seen := make([]Issued, len(rows)), map[string]bool{}
	for i, row := range rows {
		issued[i].User.Profile = row.Profile
		for _, n := range row.secrets {
			if !n.random {
				continue
			}
			for range 50 {
				secret, err := n.rule.Random(n.kind, row.Owner())
				if err != nil {
					return nil, refuse(ErrInvalid, string(n.kind), "%s: %v", row.Alias, err)
				}
				if n.candidate = n.s.candidate(secret, n.lane); !seen[secret.Reveal()] {
					break
				}
			}
			if seen[n.secret.Reveal()] = true; n.kind == policy.PIN {
				issued[i].PIN = n.secret
			} else {
				issued[i].Password = n.secret
			}
		}
	}
	return issued, nil
}

// applyRow builds on the user as they are now, so that what happened while the
// plan was hashed is kept and the actor's right is judged afresh.
func (t *txn) applyRow(actor Actor, row *Row) (revision, error) {
	var old *record
	if row.old != nil {
		if old = t.user(row.Alias); old == nil || old.ID != row.old.ID {
			return revision{}, refuse(ErrConflict, "alias", "%q was removed or renamed meanwhile, so nothing was changed: try again", row.Alias)
		}
	}
	allowed := actor.Require()
	if old != nil && row.edit == (Edit{}) {
		allowed = actor.mayReset(old.Role)
	}
	if allowed != nil {
		return revision{}, allowed
	}
	next, changed, err := t.build(row, old)
	if err != nil {
		return revision{}, err
	}
	if old == nil {
		t.audit(actor.event(EventUserAdded).of(next.Alias, "").about("role=" + string(next.Role)))
	} else {
		t.auditEdit(actor, next, changed)
	}
	for _, n := range row.secrets {
		if err := next.holds(n.kind); err != nil {
			return revision{}, err
		}
		t.replace(next, n.kind, n.hashed)
		c := next.credential(n.kind)
		c.Flags.MustChange, c.Failures = n.mustChange, policy.Failures{}
		if old != nil {
			t.audit(actor.event(EventReset).of(next.Alias, n.kind))
		}
	}
	return revision{old, next}, nil
}
