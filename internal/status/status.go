// Package status describes a running server to those who show it: the web
// console and the JSON API.
package status

import "time"

// Node is the state of one server at one moment.
type Node struct {
	Version string    `json:"version"`
	Started time.Time `json:"started"`
	// Calls is the number of calls in progress, out of at most MaxCalls.
	Calls    int `json:"calls"`
	MaxCalls int `json:"max_calls"`
	// Draining is set while the server refuses new calls in order to stop.
	Draining bool    `json:"draining"`
	Trunks   []Trunk `json:"trunks,omitempty"`
}

// Trunk is the state of one connection to a provider.
type Trunk struct {
	Name string `json:"name"`
	Up   bool   `json:"up"`
	// Detail is a few words for people: "registered", or why it is down.
	Detail string `json:"detail"`
	// Since is when Up last changed.
	Since time.Time `json:"since,omitzero"`
}
