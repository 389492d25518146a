package dtmf

import (
	"math"
	"time"
)

// ITU-T Q.24 wants 40 ms, 1.5% and 8 dB one way or 4 dB the other accepted, and
// 23 ms, 3.5% and -55 dBm0 refused. The limits lie between.
const (
	minLength       = 35 * time.Millisecond
	minLossyLength  = 20 * time.Millisecond // where a lost packet may have held the rest
	maxOffset       = 0.025
	minLevel        = -46  // dBm0, for each tone
	maxHighWeaker   = 10.5 // dB
	maxHighStronger = 7    // dB
)

type fault uint8

const (
	faultNone fault = iota
	faultFrequency
	faultWeak
	faultTwist
	faultShort
	faultImpure
	faultEcho
)

func (s *sound) level(tone int) float64 {
	return 10 * math.Log10(s.powers[tone]/(peakAt0dB*peakAt0dB/2))
}

func (s *sound) offset() float64 { return max(math.Abs(s.offsets[0]), math.Abs(s.offsets[1])) }

func (s *sound) judge() fault {
	low, high := s.level(0), s.level(1)
	switch {
	case min(low, high) < minLevel:
		return faultWeak
	case low-high > maxHighWeaker || high-low > maxHighStronger:
		return faultTwist
	case s.offset() > maxOffset:
		return faultFrequency
	case s.length < minLength && (s.length < minLossyLength || s.lost == 0):
		return faultShort
	case s.purity < 0.85:
		return faultImpure
	}
	return faultNone
}
