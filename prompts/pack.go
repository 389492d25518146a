package prompts

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	frame = sampleRate / 50 // 20 ms

	maxClipSeconds = 30
	maxPackMinutes = 30
	maxWAVSize     = 64 << 20
	maxPackFiles   = 5000
	maxPacks       = 100
	// quietest is the lowest peak, -40 dB of full scale, that counts as audible.
	quietest = 328
)

// newClip pads samples to whole frames, so that clips join without a remainder.
func newClip(name, path string, samples []int16) *Clip {
	padded := make([]int16, max(1, (len(samples)+frame-1)/frame)*frame)
	copy(padded, samples)
	return &Clip{Name: name, Path: path, Samples: padded}
}

// pack is a folder that is being loaded.
type pack struct {
	*catalogue
	dir      string
	decode   Decoder
	wavs     map[string]string // recording name to file name, until it is read
	samples  int               // loaded so far
	problems []error
}

// findPacks returns dir if it is a pack, and otherwise the folders in it that
// are. WAV files mark a pack too, so that a forgotten catalogue is reported.
func findPacks(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(entries, marksPack) {
		return []string{dir}, nil
	}
	var dirs []string
	for _, e := range entries {
		sub := filepath.Join(dir, e.Name())
		if info, err := os.Stat(sub); hidden(e) || err == nil && !info.IsDir() {
			continue
		}
		inside, err := os.ReadDir(sub)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(inside, marksPack) {
			dirs = append(dirs, sub)
		}
	}
	if len(dirs) > maxPacks {
		return nil, fmt.Errorf("%s has more than %d packs", dir, maxPacks)
	}
	return dirs, nil
}

func marksPack(e os.DirEntry) bool { return e.Name() == catalogueFile || recordingName(e) != "" }

// hidden files include the ._welcome.wav that macOS adds to an archive.
func hidden(e os.DirEntry) bool { return strings.HasPrefix(e.Name(), ".") }

// recordingName returns "welcome" for welcome.wav or WELCOME.WAV, and "" for
// another kind of file.
func recordingName(e os.DirEntry) string {
	name, isWAV := strings.CutSuffix(strings.ToLower(e.Name()), ".wav")
	if !isWAV || hidden(e) {
		return ""
	}
	return name
}

func openPack(dir string, decode Decoder) (*pack, error) {
	f, err := openRegular(filepath.Join(dir, catalogueFile))
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf(`it has no %s: the shortest is the line language = "en"`, catalogueFile)
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	p := &pack{dir: dir, decode: decode, wavs: map[string]string{}}
	if p.catalogue, err = readCatalogue(f, english()); err != nil {
		return nil, fmt.Errorf("%s: %w", catalogueFile, err)
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	if len(entries) > maxPackFiles {
		return nil, fmt.Errorf("it has more than %d files", maxPackFiles)
	}
	for _, e := range entries {
		name := recordingName(e)
		if name == "" {
			continue
		}
		if twin := p.wavs[name]; twin != "" {
			p.report(twin, fmt.Errorf("not used, because %s has the same name", e.Name()))
		}
		p.wavs[name] = e.Name()
	}
	return p, nil
}

// openRegular refuses a pipe or a device, which could block the start for ever.
func openRegular(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not an ordinary file", filepath.Base(path))
	}
	return os.Open(path)
}

// layOver returns base, which may be nil, with the pack's usable prompts in
// place of its own. A text takes effect only with all its audio, so that a
// caption never differs from what is heard.
func (p *pack) layOver(base *voice) *voice {
	v := &voice{catalogue{p.language, map[string]forms{}, map[int]string{}}, map[string]*Clip{}}
	clips := map[string]*Clip{}
	if base != nil {
		maps.Copy(v.prompts, base.prompts)
		maps.Copy(v.numbers, base.numbers)
		maps.Copy(clips, base.clips)
	}
	for _, name := range slices.Sorted(maps.Keys(p.prompts)) {
		if p.readAll(p.prompts[name].script(name), clips) {
			v.prompts[name] = p.prompts[name]
		}
	}
	for _, n := range slices.Sorted(maps.Keys(p.numbers)) {
		if p.readAll([]Recording{{Name: numberName(n)}}, clips) {
			v.numbers[n] = p.numbers[n]
		}
	}
	for _, r := range v.script() {
		if p.wavs[r.Name] != "" { // new audio for a text of base
			p.readAll([]Recording{r}, clips)
		}
		v.clips[r.Name] = clips[r.Name]
	}
	for _, file := range slices.Sorted(maps.Values(p.wavs)) {
		p.report(file, errors.New("not used, because no text in the catalogue has this name"))
	}
	return v
}

// readAll puts the recordings into clips if every one is usable.
func (p *pack) readAll(recordings []Recording, clips map[string]*Clip) bool {
	read := map[string]*Clip{}
	for _, r := range recordings {
		file := p.wavs[r.Name]
		delete(p.wavs, r.Name)
		if file == "" {
			p.report(r.Name+".wav", errors.New("missing"))
		} else if samples, err := p.read(file); err != nil {
			p.report(file, err)
		} else {
			read[r.Name] = newClip(r.Name, filepath.Join(p.dir, file), samples)
		}
	}
	if len(read) < len(recordings) {
		return false
	}
	maps.Copy(clips, read)
	return true
}

func (p *pack) read(file string) ([]int16, error) {
	const limit = maxClipSeconds * sampleRate
	if p.samples >= maxPackMinutes*60*sampleRate {
		return nil, fmt.Errorf("the pack already has %d minutes of audio, which is the limit", maxPackMinutes)
	}
	f, err := openRegular(filepath.Join(p.dir, file))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > maxWAVSize {
		return nil, fmt.Errorf("larger than %d MB", maxWAVSize>>20)
	}
	samples, err := p.decode(f, limit)
	switch {
	case err != nil:
		return nil, err
	case !slices.ContainsFunc(samples, func(s int16) bool { return s >= quietest || s <= -quietest }):
		return nil, errors.New("silent, or too quiet to hear")
	}
	p.samples += len(samples)
	return samples, nil
}

func (p *pack) report(file string, err error) {
	p.problems = append(p.problems, fmt.Errorf("%s: %w", filepath.Join(p.dir, file), err))
}
