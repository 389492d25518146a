//go:build services

package directory_test

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"pinline/internal/account"
	"pinline/internal/account/accounttest"
	"pinline/internal/directory"
	"pinline/policy"
)

// The server takes a DN with an empty password for an anonymous bind, as Active
// Directory does, and refuses all else without TLS.
const slapdConf = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
modulepath /usr/lib/ldap
moduleload back_mdb
allow bind_anon_dn
security tls=1
TLSCertificateFile DIR/cert.pem
TLSCertificateKeyFile DIR/key.pem
database mdb
suffix dc=example
directory DIR
access to attrs=userPassword by anonymous auth
access to * by users read
`

func entries() string {
	text := "dn: dc=example\nobjectClass: domain\ndc: example\n"
	for _, e := range [][3]string{{"search", "x", "find-them"}, {"hanako", "x", "in the directory"}, {"twin1", "twin", "same"}, {"twin2", "twin", "same"}} {
		text += fmt.Sprintf("\ndn: uid=%s,dc=example\nobjectClass: account\nobjectClass: simpleSecurityObject\nuid: %[1]s\nhost: %s\nuserPassword: %s\n", e[0], e[1], e[2])
	}
	return text
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// startSlapd returns options for StartTLS, the URL for LDAPS, and a way to stop it.
func startSlapd(t *testing.T) (directory.Options, string, func()) {
	if _, err := os.Stat("/usr/sbin/slapd"); err != nil && os.Getenv("CI") == "" {
		t.Skip("slapd is not installed")
	}
	web := httptest.NewTLSServer(nil) // For its certificate, which names 127.0.0.1.
	web.Close()
	key, err := x509.MarshalPKCS8PrivateKey(web.TLS.Certificates[0].PrivateKey)
	check(t, err)
	dir := t.TempDir()
	for name, content := range map[string][]byte{
		"cert.pem":     pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}),
		"key.pem":      pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		"slapd.conf":   []byte(strings.ReplaceAll(slapdConf, "DIR", dir)),
		"entries.ldif": []byte(entries()),
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	conf := filepath.Join(dir, "slapd.conf")
	if out, err := exec.Command("/usr/sbin/slapadd", "-f", conf, "-l", filepath.Join(dir, "entries.ldif")).CombinedOutput(); err != nil {
		t.Fatalf("slapadd: %v\n%s", err, out)
	}
	o := directory.Options{
		URL: "ldap://" + freeAddress(t), CAFile: filepath.Join(dir, "cert.pem"), BindDN: "uid=search,dc=example", BindPassword: policy.NewSecret("find-them"),
		BaseDN: "dc=example", Filter: "(|(uid={alias})(host={alias}))", Timeout: 30 * time.Second,
	}
	ldaps := "ldaps://" + freeAddress(t)
	slapd := exec.Command("/usr/sbin/slapd", "-d", "0", "-f", conf, "-h", o.URL+" "+ldaps)
	slapd.Stderr = os.Stderr
	check(t, slapd.Start())
	stop := sync.OnceFunc(func() { _, _ = slapd.Process.Kill(), slapd.Wait() })
	t.Cleanup(stop)
	for deadline := time.Now().Add(time.Minute); connect(t, o).Ping(t.Context()) != nil; time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(connect(t, o).Ping(t.Context()))
		}
	}
	return o, ldaps, stop
}

func connect(t *testing.T, o directory.Options) *directory.LDAP {
	d, err := directory.New(o)
	check(t, err)
	return d
}

func TestServicesDirectory(t *testing.T) {
	options, ldaps, stop := startSlapd(t)

	for _, url := range []string{options.URL, ldaps} {
		for _, c := range []struct {
			name, alias, password string
			adjust                func(*directory.Options)
			right                 bool
			fault                 string
		}{
			{name: "right", alias: "hanako", password: "in the directory", right: true},
			{name: "wrong", alias: "hanako", password: "find-them"},
			{name: "empty password", alias: "hanako"},
			{name: "unknown", alias: "nobody", password: "in the directory"},
			{name: "wildcard", alias: "han*", password: "in the directory"},
			{name: "two entries", alias: "twin", password: "same", fault: "several entries"},
			{name: "untrusted certificate", alias: "hanako", password: "in the directory", adjust: func(o *directory.Options) { o.CAFile = "" }, fault: "ldap.ca"},
			{name: "wrong search account", alias: "hanako", password: "in the directory", adjust: func(o *directory.Options) { o.BindPassword = policy.NewSecret("no") }, fault: "ldap.bind_dn"},
			{name: "wrong base", alias: "hanako", password: "in the directory", adjust: func(o *directory.Options) { o.BaseDN = "dc=other" }, fault: "ldap.base_dn"},
		} {
			t.Run(url[:strings.Index(url, ":")]+" "+c.name, func(t *testing.T) {
				o := options
				if o.URL = url; c.adjust != nil {
					c.adjust(&o)
				}
				right, err := connect(t, o).Check(t.Context(), c.alias, policy.NewSecret(c.password))
				if right != c.right || (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
					t.Errorf("Check = %v, %v; want %v, %q", right, err, c.right, c.fault)
				}
			})
		}
	}

	t.Run("with the directory down, only a local password signs in", func(t *testing.T) {
		site := accounttest.Open(t, func(o *account.Options) { o.Directory = connect(t, options) })
		root := site.Add(account.RoleAdmin, "root", "", "", "")
		_, err := site.AddUser(t.Context(), accounttest.Admin, account.NewUser{Edit: account.Edit{Alias: new("hanako"), Extension: new("4085"), Directory: new(true)}})
		check(t, err)
		signIn := func(alias string, password policy.Secret) (account.Outcome, error) {
			v, _, err := site.SignIn(t.Context(), account.Origin{}, alias, password)
			return v.Outcome, err
		}
		if got, err := signIn("Hanako", policy.NewSecret("in the directory")); got != account.Accepted {
			t.Errorf("while up: %v, %v", got, err)
		}
		stop()
		if got, err := signIn("hanako", policy.NewSecret("in the directory")); err == nil {
			t.Errorf("while down: %v", got)
		}
		if got, err := signIn("root", root.Password); got != account.Accepted {
			t.Errorf("local administrator: %v, %v", got, err)
		}
	})
}
