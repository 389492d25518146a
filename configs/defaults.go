package configs

import (
	_ "embed"
	"reflect"
	"regexp"
	"time"

	"pinline/policy"
)

//go:embed pinline.toml
var defaultFile string

// DefaultFile returns a settings file that changes nothing, and explains every setting.
func DefaultFile() string { return defaultFile }

// commentedDefault matches the "#" of a line such as `#listen = "…"`.
var commentedDefault = regexp.MustCompile(`(?m)^#(\w)`)

// defaults reads the defaults from the commented file, so that each is stated once.
func defaults() (Settings, error) {
	var s Settings
	err := s.applyTOML([]byte(commentedDefault.ReplaceAllString(defaultFile, "$1")))
	return s, err
}

// entryDefaults holds what a new entry of a repeated section starts from.
var entryDefaults = map[reflect.Type]any{
	reflect.TypeFor[Route](): Route{Then: ThenMenu, Speech: true},
	reflect.TypeFor[Trunk](): Trunk{
		Expires:   policy.Duration(5 * time.Minute),
		Keepalive: policy.Duration(30 * time.Second),
	},
}
