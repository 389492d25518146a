package attendant

import (
	"context"
	"log/slog"
	"sync"

	"pinline/internal/speech"
	"pinline/ivr"
)

// ear listens to a call for spoken digits. The audio and the keys come from the stream's
// callbacks, and the orders from the conversation.
type ear struct {
	call       *call
	utterances chan utterance

	mu         sync.Mutex
	endpointer speech.Endpointer
	id         int // of the Listen that still waits for its utterance, or 0
	announced  bool
	ctx        context.Context // of that Listen
	abandon    context.CancelFunc
}

type utterance struct {
	ctx   context.Context
	id    int
	audio []int16
}

func (c *call) startEar() {
	if c.options.Recognizer == nil || !c.route.Speech || c.mailbox != nil && c.mailbox.NoSpeech {
		return
	}
	e := &ear{call: c, utterances: make(chan utterance), abandon: func() {}}
	c.ear = e
	c.sip.Stream().Tap(e.hear)
	c.spawn(func() {
		for {
			select {
			case u := <-e.utterances:
				c.post(e.recognize(u))
			case <-c.ctx.Done():
				return
			}
		}
	})
}

// listen gives up any earlier utterance, and waits for one unless id is 0.
func (e *ear) listen(id int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.abandon()
	e.id, e.announced = id, false
	e.ctx, e.abandon = context.WithCancel(e.call.ctx)
}

// key keeps a key's tone from being taken for speech. A nil ear ignores it.
func (e *ear) key() {
	if e == nil {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.endpointer.Key()
}

func (e *ear) hear(heard, sent []int16) {
	e.mu.Lock()
	event, audio := e.endpointer.Hear(heard, sent)
	u := utterance{e.ctx, e.id, audio}
	// A caller may have begun before the question did; the utterance is whole all the same.
	began := e.endpointer.Talking() && !e.announced
	e.announced = e.endpointer.Talking()
	if event == speech.Ended || event == speech.Unclear {
		e.id = 0
	}
	e.mu.Unlock()

	switch {
	case u.id == 0:
		clear(audio)
	case began:
		e.call.post(ivr.Speech{ID: u.id, Kind: ivr.SpeechBegan})
	case event == speech.Unclear:
		e.call.post(ivr.Speech{ID: u.id, Kind: ivr.SpeechMissed})
	case event == speech.Ended:
		select {
		case e.utterances <- u:
		case <-u.ctx.Done():
		}
	}
}

func (e *ear) recognize(u utterance) ivr.Speech {
	defer clear(u.audio)
	text, err := e.call.options.Recognizer.Transcribe(u.ctx, u.audio, e.call.language())
	if err != nil {
		if u.ctx.Err() == nil {
			e.call.log(slog.LevelWarn, "speech recognition failed", "error", err)
		}
		return ivr.Speech{ID: u.id, Kind: ivr.SpeechFailed}
	}
	if digits, ok := speech.Digits(text); ok {
		return ivr.Speech{ID: u.id, Kind: ivr.SpeechHeard, Digits: digits}
	}
	return ivr.Speech{ID: u.id, Kind: ivr.SpeechMissed}
}
