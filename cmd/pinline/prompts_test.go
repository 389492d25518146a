package main

import (
	"bytes"
	"os"

	"github.com/rogpeppe/go-internal/testscript"

	"pinline/dtmf"
	"pinline/internal/wav"
	"pinline/prompts"
)

func init() {
	// "record speech|silence|key FILE" writes a recording for a prompt pack.
	scriptCommands["record"] = func(ts *testscript.TestScript, _ bool, args []string) {
		samples := make([]int16, wav.Rate)
		switch args[0] {
		case "speech":
			clips, _ := prompts.English().Say("en", prompts.Phrase{Name: "welcome"})
			samples = clips[0].Samples
		case "key":
			samples = dtmf.AppendTone(samples, '5', 0, wav.Rate/10)
		}
		var file bytes.Buffer
		ts.Check(wav.Encode(&file, samples))
		ts.Check(os.WriteFile(ts.MkAbs(args[1]), file.Bytes(), 0o600))
	}
}
