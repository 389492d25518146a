package dtmf_test

import (
	"slices"
	"testing"
	"time"

	"pinline/dtmf"
)

func TestTonesSurviveAnyOnePacketLostOrLate(t *testing.T) { // freeswitch 3150
	for _, lead := range []time.Duration{20 * ms, 27 * ms, 34 * ms} {
		sent := new(phone).audio(append(silence(lead), tones("5511", 60*ms, 50*ms)...)).sent
		for i := range sent {
			rest := slices.Delete(slices.Clone(sent), i, i+1)
			expect(t, "5511", rest)
			expect(t, "5511", rest, delay(sent[i:i+1], 50*ms))
			expect(t, "5511", sent, delay(sent[i:i+1], 900*ms))
		}
	}
}

func TestABurstOfLossInsideAToneIsNotAPause(t *testing.T) {
	sent := new(phone).audio(tones("8", 400*ms, 100*ms)).sent
	if c := expect(t, "8", sent[:5], sent[11:]); c.ups[0].Odd.String() != "audio lost during the press" {
		t.Errorf("oddities: %q", c.ups[0].Odd)
	}
}

func TestANetworkStallInsideAToneIsNotAPause(t *testing.T) {
	sent := new(phone).audio(tones("88", 200*ms, 100*ms)).sent
	expect(t, "88", sent[:5], delay(sent[5:], time.Second))
}

func TestAKeyFoundOnlyWhenComfortNoiseShowsALossComesUp(t *testing.T) {
	c := newCall(t)
	c.Audio(epoch, dtmf.Header{Sequence: 1}, dtmf.AppendTone(nil, '7', 0, 248))
	c.Skip(epoch.Add(c.until(250*ms).now), dtmf.Header{Sequence: 4})
	if keys := c.finish().keys; keys != "7" {
		t.Errorf("read %q", keys)
	}
}

func TestSuppressedSilenceIsAPause(t *testing.T) {
	for _, pause := range []time.Duration{40 * ms, 100 * ms, 5 * time.Second} {
		for _, on := range []time.Duration{40 * ms, 45 * ms, 100 * ms} {
			for _, comfortNoise := range []bool{false, true} {
				var p phone
				for _, key := range []byte("7771") {
					if p.audio(tone(key, on)); comfortNoise {
						p.send(typeNoise, false, p.ts, []byte{60})
					}
					p.wait(pause)
				}
				expect(t, "7771", p.sent)
			}
		}
	}
}

func TestTheFirstPacketsAfterSuppressedSilenceMayBeSwappedOrLost(t *testing.T) {
	p := new(phone).audio(tone('3', 80*ms)).wait(time.Second).audio(tone('3', 80*ms))
	expect(t, "33", p.sent[:4], delay(p.sent[4:5], 30*ms), p.sent[5:])
	expect(t, "33", p.sent[:4], p.sent[5:])
}

func TestPacketSizeMayChangeUnannounced(t *testing.T) {
	for _, sizes := range [][]int{{80}, {240}, {160, 80, 480, 240}, {7, 333, 1}, {1400}} {
		expect(t, pin, new(phone).audio(tones(pin, 40*ms, 40*ms), sizes...).sent)
	}
}

func TestTonesAreReadAcrossJumpsInTheCounters(t *testing.T) {
	for name, jump := range map[string]func(*phone){
		"new SSRC":         func(p *phone) { p.ssrc, p.seq, p.ts = p.ssrc+1, p.seq+999, p.ts-77777 },
		"both back":        func(p *phone) { p.seq, p.ts = p.seq-999, p.ts-77777 },
		"both start again": func(p *phone) { p.seq, p.ts, p.now = 0, 0, p.now+200*ms },
		"timestamp back":   func(p *phone) { p.ts -= 800 },
		"timestamp on":     func(p *phone) { p.ts += 1 << 30 },
		"sequence back":    func(p *phone) { p.seq -= 20 },
		"sequence on":      func(p *phone) { p.seq += 5000 },
	} {
		t.Run(name, func(t *testing.T) {
			var p phone
			for _, key := range pin {
				jump(p.audio(tones(string(key), 60*ms, 60*ms)))
			}
			expect(t, pin, p.sent)
		})
	}
}

func TestAnSSRCChangeInsideAToneIsOnePress(t *testing.T) {
	samples := tones("2", 300*ms, 100*ms)
	p := new(phone).audio(samples[:1120])
	p.ssrc, p.seq, p.ts = 9, 5000, 99999
	expect(t, "2", p.audio(samples[1120:]).sent)
}
