package account

import "context"

// AppendEvents fills the audit trail faster than sign-ins could.
func (s *Service) AppendEvents(ctx context.Context, events []Event) error {
	return s.update(ctx, func(t *txn) error {
		for _, e := range events {
			t.audit(e)
		}
		return nil
	})
}
