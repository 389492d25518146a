package prompts

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestEnglishAudioIsRenderedFromTheCatalogue(t *testing.T) {
	index, err := os.ReadFile("english/rendered.json")
	if err != nil {
		t.Fatal(err)
	}
	var rendered map[string]struct{ Text string }
	if err := json.Unmarshal(index, &rendered); err != nil {
		t.Fatal(err)
	}
	script, size := English().Script("en"), 0
	for _, r := range script {
		data, err := files.ReadFile("english/" + r.Name + ".wav")
		if err != nil || rendered[r.Name].Text != r.Text {
			t.Errorf("%s is not rendered from its text: run make prompts", r.Name)
			continue
		}
		size += len(data)
		le := binary.LittleEndian
		if le.Uint16(data[20:]) != 7 || le.Uint16(data[22:]) != 1 || le.Uint32(data[24:]) != 8000 ||
			bytes.Index(data, []byte("data")) != 50 || int(le.Uint32(data[54:])) != len(data)-58 {
			t.Errorf("%s is not the 8 kHz µ-law file that builtIn reads", r.Name)
		}
	}
	if wavs, _ := fs.Glob(files, "english/*.wav"); len(wavs) != len(script) {
		t.Errorf("%d files are embedded for %d recordings", len(wavs), len(script))
	}
	if size > 4_000_000 {
		t.Errorf("the audio takes %d bytes", size)
	}
}

func TestEnglishIsEvenlyLoudAndTrimmed(t *testing.T) {
	for name, clip := range builtIn().clips {
		var powers []float64
		for samples := range slices.Chunk(clip.Samples, frame) {
			sum := 0.0
			for _, s := range samples {
				sum += float64(s) * float64(s) / (1 << 30)
			}
			powers = append(powers, sum/frame)
		}
		loudest, sum, n := slices.Max(powers), 0.0, 0.0
		for _, power := range powers {
			if power > loudest/316 { // within 25 dB
				sum, n = sum+power, n+1
			}
		}
		if level := 10 * math.Log10(sum/n); !(math.Abs(level+21) < 1) {
			t.Errorf("%s: speech at %.1f dB, want -21", name, level)
		}
		if slices.Max(powers[:3]) < loudest/1e5 || slices.Max(powers[len(powers)-3:]) < loudest/1e5 {
			t.Errorf("%s begins or ends with 60 ms of silence", name)
		}
	}
}

func TestShippedCataloguesCanSayEverything(t *testing.T) {
	for _, tag := range []string{"en", "ja"} {
		c, err := readCatalogue(bytes.NewReader(Catalogue(tag)), english())
		if err != nil {
			t.Fatal(err)
		}
		if missing := (&voice{catalogue: *c}).missing(); missing != nil || c.language.String() != tag {
			t.Errorf("%s is in %s and lacks %v", tag, c.language, missing)
		}
		for _, r := range c.script() {
			if tag == "ja" && strings.ContainsAny(r.Text, "PIN*#＊米") {
				t.Errorf("%s would be misread: %s", r.Name, r.Text)
			}
		}
	}
}
