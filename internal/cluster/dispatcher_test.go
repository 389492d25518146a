//go:build services && linux

package cluster

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"pinline/internal/rig"
	"pinline/internal/softphone"
	"pinline/sip"
)

type dispatcher struct {
	*rig.Program
	t       *testing.T
	address string
}

func (s *site) startDispatcher() *dispatcher {
	files := map[string]string{"kamailio.cfg": s.shipped("kamailio.cfg"), "dispatcher.list": s.shipped("dispatcher.list")}
	d := &dispatcher{rig.StartKamailio(s.t, files), s.t, s.network + "10" + sipPort}
	d.AwaitTCP(d.address)
	return d
}

func (d *dispatcher) uri(number string) string { return "sip:" + number + "@" + d.address }

func (d *dispatcher) call(uri string, o softphone.Options) *rig.Call {
	d.t.Helper()
	call, err := rig.Dial(d.t, uri, o)
	check(d.t, err)
	return call
}

// awaitNode waits until the dispatcher takes a node for "up" or "down".
func (d *dispatcher) awaitNode(n *node, state string) {
	d.t.Helper()
	d.Await("a node to be "+state, func() bool {
		log := d.Output()
		return strings.LastIndex(log, "node down: sip:"+n.SIP) > strings.LastIndex(log, "node up: sip:"+n.SIP) == (state == "down")
	})
}

func wantRefused(t *testing.T, status int) func(*rig.Call, error) {
	return func(_ *rig.Call, err error) {
		t.Helper()
		if refusal, ok := errors.AsType[*sip.StatusError](err); !ok || refusal.Code != status {
			t.Errorf("the call got %v, want %d", err, status)
		}
	}
}

// guess presses keys and returns the first prompt that is no question.
func guess(ctx context.Context, call *rig.Call, keys string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()
	if err := call.Call.Press(ctx, keys); err != nil {
		return "", err
	}
	for {
		select {
		case said := <-call.Captions():
			if !slices.Contains([]string{"welcome", "enter_id", "enter_pin"}, said.Prompts[0]) {
				return said.Prompts[0], nil
			}
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
}

func TestServicesTheDispatcherDecidesWhoMayCallAndWhoIsBelieved(t *testing.T) {
	s := newSite(t)
	a, _ := s.startPair()
	d := s.startDispatcher()
	phoneAt := func(host string) *softphone.Phone {
		phone, err := softphone.New(netip.MustParseAddr(s.network+host), "")
		check(t, err)
		t.Cleanup(func() { _ = phone.Close() })
		return phone
	}
	trunk, stranger := phoneAt("100"), phoneAt("200")

	wantRefused(t, 403)(rig.DialFrom(t, stranger, d.uri("8500"), softphone.Options{}))
	wantRefused(t, 403)(rig.Dial(t, a.URI("8500"), softphone.Options{})) // around the dispatcher

	for _, name := range []string{"P-Asserted-Identity", "p-asserted-identity", "Remote-Party-ID"} {
		claim := sip.Header{Name: name, Value: "<sip:7101@127.0.0.1>"}
		o := softphone.Options{From: "7999", Headers: []sip.Header{claim, claim}}
		fromTrunk, err := rig.DialFrom(t, trunk, d.uri("8500"), o)
		check(t, err)
		for want, call := range map[string]*rig.Call{"enter_pin": fromTrunk, "enter_id": d.call(d.uri("8500"), o)} {
			if said, _ := call.Next(); !slices.Contains(said.Prompts, want) {
				t.Errorf("with %s the caller heard %q, want %s", name, said.Text, want)
			}
			call.Hangup()
		}
	}

	// A request that seems to be part of a call is relayed to a node, and nowhere else.
	bystander, err := net.ListenPacket("udp", "127.0.0.1:0")
	check(t, err)
	defer bystander.Close()
	elsewhere, inCall := "sip:"+bystander.LocalAddr().String(), "To: <sip:8500@127.0.0.1>;tag=2\r\nRoute: <sip:"+d.address+";lr>"
	for _, c := range []struct {
		uri, fields string
		status      int
	}{
		{a.URI("pinline"), inCall, 481}, // from the node, which has no such call
		{elsewhere, inCall, 403},
		{a.URI("pinline"), inCall + ", <" + elsewhere + ";lr>", 403},
		{a.URI("pinline") + ";maddr=" + s.network + "200", inCall, 403},
	} {
		if got := askSIP(t, d.address, "BYE", c.uri, c.fields); got != c.status {
			t.Errorf("BYE %s with %q got %d, want %d", c.uri, c.fields, got, c.status)
		}
	}

	// The nodes take SIP from the dispatcher alone, so REFER, NOTIFY and BYE prove the recorded route.
	for _, transport := range []string{"", ";transport=tcp"} {
		var audible atomic.Bool
		call := d.call(d.uri("8500")+transport, softphone.Options{
			From: "7101", OnRefer: func(string, []sip.Header) error { return nil },
			Hear: func(samples []int16) { audible.CompareAndSwap(false, slices.Max(samples) > 1000) },
		})
		rig.Await(t, "audio from the node", audible.Load)
		call.Press(rightPIN + "#").Hear("connecting")
		call.AwaitHangup()
	}
	if got, want := a.PhoneEvents("ada"), []string{"signin_ok", "handoff:ok", "signin_ok", "handoff:ok"}; !slices.Equal(got, want) {
		t.Errorf("the audit trail has %v, want %v", got, want)
	}
}

func TestServicesTheDispatcherPassesOverAFullNodeButNotOverADeadDatabase(t *testing.T) {
	s := newSite(t)
	full, other := s.newNode("limits.max_calls=1"), s.newNode("limits.max_calls=3")
	full.Start()
	other.takeKey(full)
	other.Start()
	d := s.startDispatcher()
	var calls []*rig.Call
	for range 4 {
		calls = append(calls, d.call(d.uri("8500"), softphone.Options{}))
	}
	if !strings.Contains(d.Output(), "did not take a call: 503") {
		t.Error("no call was offered to the full node")
	}
	wantRefused(t, 503)(rig.Dial(t, d.uri("8500"), softphone.Options{}))
	for _, call := range calls {
		call.Hangup()
	}

	s.pg.Stop()
	d.awaitNode(full, "down")
	d.awaitNode(other, "down")
	if status := ping(t, d.address); status != http.StatusServiceUnavailable {
		t.Errorf("with no healthy node OPTIONS got %d", status)
	}
	d.call(d.uri("8500"), softphone.Options{}).Press("7101#" + rightPIN + "#").Hear("unavailable")

	s.pg.Restart()
	d.awaitNode(full, "up")
	d.awaitNode(other, "up")
	if status := ping(t, d.address); status != http.StatusOK {
		t.Errorf("with healthy nodes OPTIONS got %d", status)
	}
}

// crowd is callers who call again and again, and note each verdict that they hear.
type crowd struct {
	stop    func()
	mu      sync.Mutex
	heard   map[string]string // by Call-ID
	trouble []error
}

func (d *dispatcher) startCrowd(callers int) *crowd {
	c := &crowd{heard: map[string]string{}}
	ctx, cancel := context.WithCancel(d.t.Context())
	var running sync.WaitGroup
	c.stop = func() { cancel(); running.Wait() }
	d.t.Cleanup(c.stop)
	for i := range callers {
		running.Go(func() {
			for ctx.Err() == nil {
				// The callers key at different lengths, so that at any moment some are at each step.
				id, verdict, err := d.attempt(ctx, []string{rightPIN, wrongPIN + strings.Repeat("7", i/2)}[i%2]+"#")
				c.mu.Lock()
				if err == nil {
					c.heard[id] = verdict
				} else if ctx.Err() == nil {
					c.trouble = append(c.trouble, err)
				}
				c.mu.Unlock()
			}
		})
	}
	return c
}

func (d *dispatcher) attempt(ctx context.Context, keys string) (callID, verdict string, err error) {
	call, err := rig.Dial(d.t, d.uri("voicemail"), softphone.Options{From: "7101", Form: softphone.Info})
	if err != nil {
		return "", "", fmt.Errorf("dialling: %w", err)
	}
	defer call.Hangup()
	verdict, err = guess(ctx, call, keys)
	return call.ID(), verdict, err
}

// awaitVerdicts waits until the crowd has heard so many from a node.
func (c *crowd) awaitVerdicts(n *node, count int) {
	n.t.Helper()
	rig.Await(n.t, "verdicts from "+n.SIP, func() bool {
		c.mu.Lock()
		ids := slices.Collect(maps.Keys(c.heard))
		c.mu.Unlock()
		log := n.Log()
		return len(slices.DeleteFunc(ids, func(id string) bool { return !strings.Contains(log, id) })) >= count
	})
}

func TestServicesCallsGoOnAndNoVerdictIsLostWhenANodeIsKilled(t *testing.T) {
	s := newSite(t)
	victim, survivor := s.startPair()
	victim.Run("rule", "set", "voicemail", "max_failures=0", "hard_limit=0")
	d := s.startDispatcher()

	before := d.startCrowd(12)
	before.awaitVerdicts(victim, 15)
	before.awaitVerdicts(survivor, 15)
	victim.Kill()
	after := d.startCrowd(12)
	after.awaitVerdicts(survivor, 24)
	d.awaitNode(victim, "down")
	before.stop()
	if !strings.Contains(d.Output(), "did not take a call: 408") {
		t.Error("no call was offered to the dead node")
	}
	victim.Start()
	after.awaitVerdicts(victim, 3)
	after.stop()
	if len(after.trouble) > 0 {
		t.Errorf("calls placed after the kill failed: %v", after.trouble)
	}

	written := map[string]string{}
	for _, e := range survivor.Audit() {
		written[e.CallID] += map[string]string{"signin_ok": "signed_in", "signin_failed": "wrong_pin"}[e.Event]
	}
	for _, c := range []*crowd{before, after} {
		for id, heard := range c.heard {
			if written[id] != heard {
				t.Errorf("call %s heard %s, and the audit trail says %q", id, heard, written[id])
			}
		}
	}
	t.Logf("%d verdicts were heard, and all are in the audit trail", len(before.heard)+len(after.heard))
}
