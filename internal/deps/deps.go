//go:build deps

// Package deps holds the chosen libraries in go.mod until code imports them.
package deps

import (
	_ "github.com/alecthomas/kong"
	_ "github.com/chromedp/chromedp"
	_ "github.com/emiago/sipgo"
	_ "github.com/go-ldap/ldap/v3"
	_ "github.com/gopacket/gopacket/pcapgo"
	_ "github.com/icholy/digest"
	_ "github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/pelletier/go-toml/v2"
	_ "github.com/pion/rtcp"
	_ "github.com/pion/rtp"
	_ "github.com/pion/srtp/v3"
	_ "github.com/prometheus/client_golang/prometheus/promhttp"
	_ "github.com/rogpeppe/go-internal/testscript"
	_ "github.com/willabides/kongplete"
	_ "github.com/xuri/excelize/v2"
	_ "github.com/zaf/g711"
	_ "go.etcd.io/bbolt"
	_ "golang.org/x/crypto/argon2"
	_ "golang.org/x/net/dns/dnsmessage"
	_ "golang.org/x/sync/errgroup"
	_ "golang.org/x/sys/unix"
	_ "golang.org/x/term"
	_ "golang.org/x/text/unicode/norm"
	_ "pgregory.net/rapid"
)
