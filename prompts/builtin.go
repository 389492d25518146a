package prompts

import (
	"bytes"
	"embed"
	"sync"

	"github.com/zaf/g711"
)

// The audio is rendered by voice/run, as 8 kHz µ-law WAV files.
//
//go:embed english/*.wav english/catalogue.toml japanese/catalogue.toml
var files embed.FS

// Catalogue returns a catalogue.toml to start a pack from, comments included,
// or nil. There is one for "en" and one for "ja".
func Catalogue(tag string) []byte {
	data, _ := files.ReadFile(map[string]string{"en": "english", "ja": "japanese"}[tag] + "/" + catalogueFile)
	return data
}

// english is the built-in catalogue, which defines the prompts' names.
var english = sync.OnceValue(func() *catalogue {
	c, err := readCatalogue(bytes.NewReader(Catalogue("en")), nil)
	if err != nil {
		panic("prompts: the built-in catalogue: " + err.Error())
	}
	return c
})

var builtIn = sync.OnceValue(func() *voice {
	v := &voice{catalogue: *english(), clips: map[string]*Clip{}}
	for _, r := range v.script() {
		// The tests see to it that every file is there and has this form.
		data, _ := files.ReadFile("english/" + r.Name + ".wav")
		_, chunk, _ := bytes.Cut(data, []byte("data"))
		ulaw := chunk[min(4, len(chunk)):] // after the chunk's length
		samples := make([]int16, len(ulaw))
		for i, b := range ulaw {
			samples[i] = g711.DecodeUlawFrame(b)
		}
		v.clips[r.Name] = newClip(r.Name, "", samples)
	}
	return v
})
