package account_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pinline/internal/account"
	"pinline/internal/account/accounttest"
	"pinline/policy"
	"pinline/store"
	"pinline/store/bolt"
)

// The files in testdata stand for the stores that sites have. Never make them
// anew: a change that fails here needs a new format version, and a migration.
func TestAStoreOfFormatOneStillWorks(t *testing.T) {
	ctx, clock := t.Context(), &accounttest.Clock{}
	st := must(bolt.Open(ctx, filepath.Join(t.TempDir(), "db"), bolt.Options{Now: clock.Now, NoSync: true}))
	check(t, st.Update(ctx, func(w store.Writer) error {
		for line := range strings.Lines(string(must(os.ReadFile("testdata/format1.txt")))) {
			var key, value string
			must(fmt.Sscanf(line, "%q %q", &key, &value))
			w.Put(key, []byte(value))
		}
		return nil
	}))
	options := account.Options{KeyFile: "testdata/format1-key.txt", Hash: accounttest.CheapHash}
	throttled(&options)
	s := site{&accounttest.Site{Service: must(account.Open(ctx, st, options))}, t}
	defer s.Close()

	equal(t, must(s.verify("4085550100", otherPIN).Grant.Judge(ctx, secret(pin))), policy.Reused)
	s.try("7000", pin, account.Locked)
	s.try("9", pin, account.Locked)
	equal(t, must(s.VerifyPIN(ctx, attempt("5550199", "4085", otherPIN))).Outcome, account.Throttled)
	equal(t, s.signIn("HANAKO", password).Actor.Role, account.RoleUser)
	equal(t, must(s.Session(ctx, browser, secret("5JACWHZW3NJQX23L6LKPQXJ55B"))).Actor.Role, account.RoleAdmin)
	equal(t, must(s.TokenActor(ctx, secret("pinline_OEWHB3BOQIWTHJKA4EU5TQ7OPO"), "")).Role, account.RoleVerify)
	equal(t, aliases(must(s.Users(ctx, admin, account.UserQuery{Search: "suzu"})).Users), "hanako")
	equal(t, aliases(must(s.Locked(ctx, admin, 0))), "Åsa")
	equal(t, len(must(s.Audit(ctx, admin, account.AuditQuery{User: "åsa", Reason: "wrong_secret"})).Events), 3)
	refused(t, s.RemoveUser(ctx, admin, "ÅSA"), account.ErrConflict)
	clock.Advance(170 * day)
	equal(t, aliases(must(s.Expiring(ctx, admin, policy.PIN, 0))), "hanako Åsa")
}
