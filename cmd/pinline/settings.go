package main

import (
	"io"

	"pinline/configs"
)

type settingsCmd struct{}

func (settingsCmd) Help() string {
	return `Example:

    pinline settings > pinline.toml
    pinline serve --config pinline.toml`
}

func (settingsCmd) Run(a *app) error {
	_, err := io.WriteString(a.stdout, configs.DefaultFile())
	return err
}
