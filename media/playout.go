package media

import "time"

const (
	playoutSize = 4096 // samples; a power of two, so timestamps may wrap
	// playoutDelay absorbs jitter, and lets a bridge recognize a tone before any
	// of it has gone out.
	playoutDelay = uint32(60 * time.Millisecond / samplePeriod)
	quietLevel   = 256 // about -40 dBFS
)

// playout is a jitter buffer: packets go in by timestamp and a steady signal
// comes out. It waits longer after running dry, and catches up during silence.
// Outside [next, end) the ring is zero.
type playout struct {
	ring      [playoutSize]int16
	started   bool
	ssrc      uint32
	next, end uint32 // timestamps of the next sample out, and past the newest in
	packet    int    // samples in the last packet
}

// put reports false if the packet's turn has passed.
func (p *playout) put(ssrc, timestamp uint32, pcm []int16) bool {
	fromEnd := int32(timestamp - p.end)
	switch {
	case !p.started:
		p.next, p.end = timestamp-playoutDelay, timestamp
	case ssrc != p.ssrc || fromEnd < -playoutSize || int32(timestamp-p.next) > 2*playoutSize:
		p.rebase(timestamp)
	case int32(timestamp-p.next) >= 0:
	case fromEnd >= 0:
		p.next = timestamp - playoutDelay
	default:
		return false
	}
	p.started, p.ssrc, p.packet = true, ssrc, len(pcm)

	end := timestamp + uint32(len(pcm))
	p.skip(int(int32(end-p.next)) - playoutSize)
	for i, v := range pcm {
		p.ring[(timestamp+uint32(i))%playoutSize] = v
	}
	if int32(end-p.end) > 0 {
		p.end = end
	}
	return true
}

// rebase starts a new time line, on which what is waiting ends at timestamp.
func (p *playout) rebase(timestamp uint32) {
	var waiting [playoutSize]int16
	n := p.depth()
	p.pop(waiting[:n])
	p.next, p.end = timestamp-max(uint32(n), playoutDelay), timestamp
	for i, v := range waiting[:n] {
		p.ring[(timestamp-uint32(n-i))%playoutSize] = v
	}
}

func (p *playout) depth() int { return max(int(int32(p.end-p.next)), 0) }

func (p *playout) take(dst []int16) {
	p.pop(dst)
	if p.depth() > int(playoutDelay)+2*max(p.packet, len(dst)) && isQuiet(dst) {
		// Skip only quiet that follows quiet, so that no sound is clipped.
		n := 0
		for n < len(dst)/2 && isQuiet(p.ring[(p.next+uint32(n))%playoutSize:][:1]) {
			n++
		}
		p.skip(n)
	}
}

func (p *playout) pop(dst []int16) {
	for i := range dst {
		dst[i] = p.ring[(p.next+uint32(i))%playoutSize]
	}
	p.skip(len(dst))
}

func (p *playout) skip(n int) {
	for range n {
		p.ring[p.next%playoutSize] = 0
		p.next++
	}
}

func isQuiet(pcm []int16) bool {
	for _, v := range pcm {
		if v > quietLevel || v < -quietLevel {
			return false
		}
	}
	return true
}
