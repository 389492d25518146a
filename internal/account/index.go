package account

import (
	"maps"
	"strings"

	"pinline/policy"
)

const (
	usersCount  = "users"
	adminsCount = "admins"
	// Local administrators can sign in while the directory is down.
	localAdminsCount = "local-admins"
)

func ruleCount(name string) string { return "rule/" + fold(name) }

func lockKey(kind policy.Kind, alias string) string { return "lock/" + string(kind) + "/" + alias }

func agePrefix(rule string, kind policy.Kind) string {
	return "age/" + fold(rule) + "\x00" + string(kind) + "/"
}

// entries returns all that the indexes hold for a user, who may be nil.
func (r *record) entries() map[string]string {
	if r == nil {
		return nil
	}
	alias, entries := fold(r.Alias), map[string]string{}
	for _, number := range r.numbers() {
		entries[numberKey(number)] = alias
	}
	words := r.words()
	for _, word := range words {
		entries["word/"+word+"\x00"+alias] = strings.Join(words, " ")
	}
	for _, kind := range kinds {
		c := r.credential(kind)
		if c.Flags.AdminLocked || !c.Failures.LockedAt.IsZero() {
			entries[lockKey(kind, alias)] = alias
		}
		if c.expires() {
			entries[agePrefix(c.Rule, kind)+timeKey(c.Changed)+"/"+alias] = alias
		}
	}
	return entries
}

// tally adds the user, who may be nil, to counts.
func (r *record) tally(counts map[string]int, n int) {
	if r == nil {
		return
	}
	counts[usersCount] += n
	counts[ruleCount(r.PIN.Rule)] += n
	if r.Password.Rule != r.PIN.Rule {
		counts[ruleCount(r.Password.Rule)] += n
	}
	if r.Role == RoleAdmin && !r.Password.Flags.AdminLocked && (r.Directory || r.Password.Hash != nil) {
		if counts[adminsCount] += n; !r.Directory {
			counts[localAdminsCount] += n
		}
	}
}

// revision takes a user from old to next. Either may be nil.
type revision struct{ old, next *record }

// save stores revisions and keeps the indexes true. All give up their old keys
// before any takes a new one, so users can swap extensions.
func (t *txn) save(revisions ...revision) error {
	gains, counts := make([]map[string]string, len(revisions)), map[string]int{}
	var claims []string
	for i, r := range revisions {
		had, has := r.old.entries(), r.next.entries()
		for key, value := range had {
			if has[key] != value {
				t.w.Delete(key)
			}
		}
		maps.DeleteFunc(has, func(key, value string) bool { return had[key] == value })
		gains[i] = has
		for key := range has {
			if strings.HasPrefix(key, "number/") {
				claims = append(claims, key)
			}
		}
		if r.old != nil {
			t.w.Delete(userKey(r.old.Alias))
		}
		r.old.tally(counts, -1)
		r.next.tally(counts, 1)
	}
	t.Prefetch(claims)
	for i, r := range revisions {
		if r.next == nil {
			continue
		}
		if t.Get(userKey(r.next.Alias)) != nil {
			return aliasTaken(r.next.Alias)
		}
		for key, value := range gains[i] {
			if number, ok := strings.CutPrefix(key, "number/"); ok && t.Get(key) != nil {
				return numberTaken(r.next, number, string(t.Get(key)))
			}
			t.w.Put(key, []byte(value))
		}
		t.putRecord(r.next)
	}
	for what, n := range counts {
		t.add(what, n)
	}
	return nil
}

// administer saves revisions unless they leave nobody to run the console.
func (t *txn) administer(actor Actor, revisions ...revision) error {
	admins, local := t.count(adminsCount), t.count(localAdminsCount)
	if err := t.save(revisions...); err != nil || actor.Force {
		return err
	}
	if admins > 0 && t.count(adminsCount) == 0 {
		return refuse(ErrConflict, "role", "that would leave no administrator who can sign in: make another one first")
	}
	if local > 0 && t.count(localAdminsCount) == 0 {
		return refuse(ErrConflict, "role", "that would leave no administrator who can sign in while the directory is down: make another one first")
	}
	return nil
}

// putRecord wraps any hash that was made before the last key rotation.
func (t *txn) putRecord(r *record) {
	ring, err := t.keyring()
	if err != nil {
		t.failure = err
		return
	}
	for _, kind := range kinds {
		c := r.credential(kind)
		c.Hash.wrap(ring.current)
		for _, h := range c.History {
			h.wrap(ring.current)
		}
	}
	t.put(userKey(r.Alias), r)
}

func aliasTaken(alias string) error {
	return refuse(ErrConflict, "alias", "there is already a user %q", alias)
}

func numberTaken(r *record, number, owner string) error {
	field := "alternates"
	if number == r.Extension {
		field = "extension"
	}
	return refuse(ErrConflict, field, "extension %s already belongs to %q", number, owner)
}
