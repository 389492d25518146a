package dtmf

import "math"

// The gate looks at the last 30 ms. Its limits are shares of the audio's power,
// set well below those of any key that would be accepted.
const (
	gateBlocks = 3

	gateHighShare = 0.065
	gateLowShare  = 0.08
	gateBothShare = 0.28
	gateLevel     = -52 // dBm0

	// When explaining, it lets through what is too weak or lopsided to be a key.
	explainShare = 0.01
	explainLevel = -66
)

var (
	goertzel = func() (c [8]float32) {
		for i, f := range frequencies {
			c[i] = float32(2 * math.Cos(2*math.Pi*f/sampleRate))
		}
		return c
	}()

	gatePower    = float32(gateBlocks * powerAt(gateLevel))
	explainPower = float32(gateBlocks * powerAt(explainLevel))
)

// powerAt returns the mean square of a sine at a level in dBm0.
func powerAt(level float64) float64 { return peakAt0dB * peakAt0dB / 2 * math.Pow(10, level/10) }

// gate cheaply picks the only key that the audio could be. Every key has a high
// tone, and speech has little power there, so the low group is rarely needed.
type gate struct {
	high  [gateBlocks][4]float32
	total [gateBlocks]float32
	next  int
}

// pass takes the detector's newest block. A pair of tones is possible if it is
// worth measuring, and likely if it may also be accepted.
func (g *gate) pass(d *detector) (tones [2]int, likely, possible bool) {
	g.high[g.next], g.total[g.next] = filterBank(d.block(0), (*[4]float32)(goertzel[4:]))
	g.next = (g.next + 1) % gateBlocks
	total := g.total[0] + g.total[1] + g.total[2]
	h, high := strongest(&g.high)
	likely = high > gateHighShare*total && high > gatePower
	possible = d.explain && high > explainShare*total && high > explainPower
	if !likely && !possible {
		return tones, false, false
	}
	var lows [gateBlocks][4]float32
	for age := range lows {
		lows[age], _ = filterBank(d.block(age), (*[4]float32)(goertzel[:4]))
	}
	l, low := strongest(&lows)
	if low+high < gateBothShare*total {
		return tones, false, false
	}
	likely = likely && low > gateLowShare*total
	return [2]int{l, 4 + h}, likely, likely || possible && low > explainShare*total
}

func strongest(blocks *[gateBlocks][4]float32) (index int, power float32) {
	for i := range 4 {
		if p := blocks[0][i] + blocks[1][i] + blocks[2][i]; p > power {
			index, power = i, p
		}
	}
	return index, power
}

// filterBank returns a block's power at four frequencies, by Goertzel's
// recurrence, and its whole power. It takes two samples a turn so that the
// state stays in registers and is never swapped.
func filterBank(block *[blockSize]int16, c *[4]float32) (powers [4]float32, total float32) {
	var a0, a1, a2, a3, b0, b1, b2, b3 float32
	var sum, squares int64
	for i := 0; i < blockSize-1; i += 2 {
		m, n := int64(block[i]), int64(block[i+1])
		sum += m + n
		squares += m*m + n*n
		x, y := float32(m), float32(n)
		a0 = x - a0 + c[0]*b0
		a1 = x - a1 + c[1]*b1
		a2 = x - a2 + c[2]*b2
		a3 = x - a3 + c[3]*b3
		b0 = y - b0 + c[0]*a0
		b1 = y - b1 + c[1]*a1
		b2 = y - b2 + c[2]*a2
		b3 = y - b3 + c[3]*a3
	}
	const scale = 2.0 / (blockSize * blockSize)
	return [4]float32{
		scale * (a0*a0 + b0*b0 - c[0]*a0*b0),
		scale * (a1*a1 + b1*b1 - c[1]*a1*b1),
		scale * (a2*a2 + b2*b2 - c[2]*a2*b2),
		scale * (a3*a3 + b3*b3 - c[3]*a3*b3),
	}, float32(squares*blockSize-sum*sum) / (blockSize * blockSize)
}
