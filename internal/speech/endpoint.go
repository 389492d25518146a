// Package speech turns a spoken ID or PIN into digits: it finds the utterance in a
// call's audio, has a recognizer transcribe it, and reads the text strictly. Neither
// audio nor text is kept or logged.
//
// A digit string counts as an attempt, so every doubt is resolved toward "not
// understood", which costs the caller nothing but a repeat.
package speech

import (
	"math"
	"slices"
)

// Audio is judged in frames of 20 ms, and these lengths are in frames.
const (
	frameSamples = 160

	onsetFrames   = 5   // of voice, out of the lead, begin an utterance: a click does not
	leadFrames    = 20  // kept from before the onset, for a soft first consonant
	silenceFrames = 65  // end it: people pause for up to a second between groups of digits
	trailFrames   = 15  // of that silence are kept
	longestFrames = 750 // bound it
	keyFrames     = 10  // are ignored after a key, whose tone may still be arriving
	echoFrames    = 40  // is the longest round trip of an echo
	floorFrames   = 100 // are searched for the noise floor
)

// Levels are in dB relative to a full-scale square wave.
const (
	quietestVoice = -48.0
	aboveNoise    = 9.0
	aboveEcho     = 6.0
	// A prompt this loud shows how strong its echo is.
	loudPrompt = -35.0
	silent     = -100.0
)

// Event is what [Endpointer.Hear] found.
type Event int

// The events.
const (
	Nothing Event = iota
	// Began says that the caller has started to talk.
	Began
	// Ended comes with the utterance.
	Ended
	// Unclear ends an utterance that may not be whole: it went on for too long, or
	// began under the echo of a prompt.
	Unclear
)

// Endpointer finds utterances in a call. It must hear the call from its start, because
// it learns the line's noise and echo as it goes. The zero value is ready.
type Endpointer struct {
	pending, pendingSent []int16 // less than a frame
	heard, sent          levels
	echoLoss             float64 // dB that a prompt is known to lose on its way back
	ignore               int     // frames

	audio   []int16 // the lead, or the utterance so far
	voiced  []bool  // for each frame of the lead
	talking bool
	quiet   int // frames since the last voice
	masked  int // frames for which an onset still counts as made under an echo
	unclear bool
}

// Talking reports whether an utterance is under way.
func (e *Endpointer) Talking() bool { return e.talking }

// Key drops any utterance under way. Call it when a key goes down or comes up.
func (e *Endpointer) Key() {
	e.reset()
	e.ignore = keyFrames
}

// Hear takes the next samples from the caller and those sent to the caller meanwhile.
// The utterance that comes with Ended is the caller's to keep.
func (e *Endpointer) Hear(heard, sent []int16) (event Event, utterance []int16) {
	e.pending, e.pendingSent = append(e.pending, heard...), append(e.pendingSent, sent...)
	for len(e.pending) >= frameSamples && event == Nothing {
		event, utterance = e.frame(e.pending[:frameSamples], e.pendingSent[:frameSamples])
		e.pending, e.pendingSent = slices.Delete(e.pending, 0, frameSamples), slices.Delete(e.pendingSent, 0, frameSamples)
	}
	return event, utterance
}

func (e *Endpointer) frame(heard, sent []int16) (Event, []int16) {
	voice := e.isVoice(level(heard), level(sent))
	if e.ignore > 0 {
		e.ignore--
		return Nothing, nil
	}
	e.audio = append(e.audio, heard...)
	if !e.talking {
		return e.awaitOnset(voice), nil
	}
	if e.quiet++; voice {
		e.quiet = 0
	}
	if len(e.audio) > longestFrames*frameSamples {
		// What follows is the rest of the same talk, and no more whole than this was.
		e.reset()
		e.masked = silenceFrames
		return Unclear, nil
	}
	if e.quiet < silenceFrames {
		return Nothing, nil
	}
	utterance, unclear := e.audio[:len(e.audio)-(silenceFrames-trailFrames)*frameSamples], e.unclear
	if !unclear {
		e.audio = nil
	}
	e.reset()
	if unclear {
		return Unclear, nil
	}
	return Ended, utterance
}

func (e *Endpointer) awaitOnset(voice bool) Event {
	if e.voiced = append(e.voiced, voice); len(e.voiced) > leadFrames {
		e.voiced, e.audio = slices.Delete(e.voiced, 0, 1), slices.Delete(e.audio, 0, frameSamples)
	}
	count := 0
	for _, v := range e.voiced {
		if v {
			count++
		}
	}
	if count < onsetFrames {
		return Nothing
	}
	e.talking, e.unclear = true, e.masked > 0
	return Began
}

func (e *Endpointer) reset() {
	clear(e.audio)
	e.audio, e.voiced, e.talking, e.quiet = e.audio[:0], e.voiced[:0], false, 0
}

// isVoice tells the caller from the line's noise and from our own prompt coming back.
func (e *Endpointer) isVoice(heard, sent float64) bool {
	e.heard.add(heard)
	e.sent.add(sent)
	// The echo of a frame sent echoFrames ago has come by now, so it is no louder than the
	// loudest frame heard since. Talk can only raise that, so the greatest loss seen is true.
	if earlier := e.sent.ago(echoFrames); earlier > loudPrompt {
		e.echoLoss = max(e.echoLoss, earlier-e.heard.loudest(echoFrames+1))
	}
	e.masked = max(e.masked-1, 0)
	if heard < max(quietestVoice, e.heard.floor()+aboveNoise) {
		return false
	}
	if heard < e.sent.loudest(echoFrames)-e.echoLoss+aboveEcho {
		// This is echo, or a first word that cannot be told from it. Only the latter is
		// possible where it is as loud as a voice.
		if heard > loudPrompt {
			e.masked = leadFrames + onsetFrames
		}
		return false
	}
	return true
}

func level(frame []int16) float64 {
	var sum, squares float64
	for _, s := range frame {
		sum += float64(s)
		squares += float64(s) * float64(s)
	}
	n := float64(len(frame))
	power := (squares/n - sum*sum/(n*n)) / (32768 * 32768)
	return 10 * math.Log10(max(power, 1e-10))
}

// levels remembers the level of each recent frame.
type levels struct {
	ring  [floorFrames]float64
	count int
}

func (l *levels) add(level float64) {
	l.ring[l.count%len(l.ring)] = level
	l.count++
}

func (l *levels) ago(frames int) float64 {
	if frames >= l.count {
		return silent
	}
	return l.ring[(l.count-1-frames)%len(l.ring)]
}

func (l *levels) loudest(frames int) float64 {
	most := silent
	for i := range frames {
		most = max(most, l.ago(i))
	}
	return most
}

// floor is the level that a tenth of the recent frames stay under. The least of them
// would not do: one lost packet is perfect silence.
func (l *levels) floor() float64 {
	sorted := l.ring
	n := min(l.count, len(sorted))
	slices.Sort(sorted[:n])
	return sorted[n/10]
}
