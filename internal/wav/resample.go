package wav

import "math"

// The low-pass filter is a Kaiser-windowed sinc: flat to 3400 Hz, and 70 dB
// down from 4000 Hz, so that nothing folds back into the telephone band.
const (
	cutoff     = 3700.0 / Rate // as a fraction of the lower of the two rates
	halfWidth  = 31            // in samples at the lower rate
	kaiserBeta = 7
	// An unusual rate would need thousands of phases. It takes the nearest of
	// this many for each 8 kHz sample, an error more than 55 dB down.
	maxPhases = 2048
)

// filter holds one set of taps for each position of an output sample between
// two input samples.
type filter struct {
	rate   int
	reach  int // input samples used on each side
	phases [][]float32
}

func newFilter(rate int) *filter {
	if rate == Rate {
		return &filter{rate: rate, reach: 1, phases: [][]float32{{1, 0}}}
	}
	stretch := max(1, float64(rate)/Rate)
	f := &filter{rate: rate, reach: int(math.Ceil(halfWidth * stretch))}
	divisor := rate
	for rest := Rate; rest != 0; {
		divisor, rest = rest, divisor%rest
	}
	f.phases = make([][]float32, min(Rate/divisor, int(maxPhases/stretch)))
	for p := range f.phases {
		taps, sum := make([]float32, 2*f.reach), float32(0)
		for i := range taps {
			x := float64(i-f.reach+1) - float64(p)/float64(len(f.phases))
			edge := x / float64(f.reach)
			taps[i] = float32(sinc(2*cutoff*x/stretch) * bessel0(kaiserBeta*math.Sqrt(max(0, 1-edge*edge))))
			sum += taps[i]
		}
		for i := range taps {
			taps[i] /= sum
		}
		f.phases[p] = taps
	}
	return f
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// bessel0 is the modified Bessel function of the first kind and order zero.
func bessel0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// resampler converts one channel to 8 kHz, a block at a time, with no delay.
type resampler struct {
	*filter
	input []float32
	next  int // where the next output's taps start in input, in 1/8000 of a sample
}

func newResampler(f *filter) *resampler {
	return &resampler{filter: f, input: make([]float32, f.reach-1)}
}

func (r *resampler) convert(dst []int16, block []float32, last bool) []int16 {
	r.input = append(r.input, block...)
	if last {
		r.input = append(r.input, make([]float32, r.reach)...)
	}
	for ; r.next/Rate+2*r.reach <= len(r.input); r.next += r.rate {
		taps := r.phases[r.next%Rate*len(r.phases)/Rate]
		window := r.input[r.next/Rate:][:len(taps)]
		var sum float32
		for i, tap := range taps {
			sum += tap * window[i]
		}
		dst = append(dst, clip(sum))
	}
	used := min(r.next/Rate, len(r.input))
	r.input = r.input[:copy(r.input, r.input[used:])]
	r.next -= used * Rate
	return dst
}
