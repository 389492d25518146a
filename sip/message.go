package sip

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/netip"
	"strconv"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// maxMessage is some four times the largest INVITE of a video phone.
const maxMessage = 32 << 10

const (
	allowed   = "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, UPDATE, REFER, NOTIFY, REGISTER"
	sdpType   = "application/sdp"
	accepted  = "application/sdp, application/dtmf-relay, application/dtmf, multipart/mixed"
	userAgent = "pinline"
)

// parser reads only the fields that transactions need. A flaw in any other
// cannot cost the message, and those that are sent back go back unchanged.
var parser = func() *sipgo.Parser {
	fields := map[string]sipgo.HeaderParser{}
	for _, name := range []string{"via", "v", "cseq", "content-length", "l"} {
		fields[name] = sipgo.DefaultHeadersParser()[name]
	}
	p := sipgo.NewParser(sipgo.WithHeadersParsers(fields))
	p.MaxMessageLength = maxMessage
	return p
}()

// message is a request or response that has arrived.
type message struct {
	headers
	flow     flow // where it came from
	method   string
	uri      string // of a request
	status   int    // of a response
	reason   string
	callID   string
	cseq     uint32
	from, to address
	via      *sipgo.ViaHeader
	branch   string
	body     []byte
	response *sipgo.Response
}

// errMalformed stands for every parser error, since those quote the message.
var errMalformed = errors.New("malformed message")

// parseMessage may return a message beside an error, if enough was read to refuse it.
func parseMessage(data []byte) (*message, error) {
	parsed, err := parser.ParseSIP(data)
	m := &message{}
	var fields []sipgo.Header
	switch p := parsed.(type) {
	case *sipgo.Request:
		m.method, fields = string(p.Method), p.Headers()
		// sipgo rewrites a URI that it prints, so take it from the request line.
		m.uri = string(bytes.SplitN(data, []byte(" "), 3)[1])
	case *sipgo.Response:
		m.response, m.status, m.reason, fields = p, p.StatusCode, printable(p.Reason), p.Headers()
	default:
		return nil, errMalformed
	}
	m.headers = make(headers, 0, len(fields))
	for _, f := range fields {
		h := Header{longName(f.Name()), f.Value()}
		// A bare line feed would start a new field in what we send back.
		if hasControl(h.Name) || hasControl(h.Value) {
			err = errMalformed
			continue
		}
		m.headers = append(m.headers, h)
	}
	m.callID, m.body, m.via = m.get("Call-ID"), parsed.Body(), parsed.Via()
	m.from, m.to = parseAddress(m.get("From")), parseAddress(m.get("To"))
	if m.via == nil || m.get("Via") == "" {
		return nil, errMalformed
	}
	m.branch, _ = param(m.get("Via"), "branch")
	cseq := parsed.CSeq()
	if err != nil || cseq == nil || m.callID == "" || len(m.callID) > maxText || m.from.uri == "" || m.to.uri == "" {
		return m, errMalformed
	}
	m.cseq = cseq.SeqNo
	method := strings.ToUpper(strings.TrimSpace(string(cseq.MethodName)))
	if m.response != nil {
		m.method = method
	}
	if m.method != method || m.response != nil && (m.status < 100 || m.status > 699) {
		return m, errMalformed
	}
	return m, nil
}

// replyFlow is where responses go. RFC 3261 18.2.2 says to the port in Via, which
// gateways that send from another port rely on; but a Via that names another
// host has crossed a NAT, and only the source port leads back.
func (m *message) replyFlow() flow {
	f := m.flow
	if _, rport := param(m.get("Via"), "rport"); f.transport == udp && !rport && m.viaAddr() == f.remote.Addr() {
		f.remote = m.listenAddr()
	}
	return f
}

func (m *message) viaAddr() netip.Addr {
	addr, _ := netip.ParseAddr(m.via.Host)
	return addr.Unmap()
}

// listenAddr is where the sender of a request takes new connections.
func (m *message) listenAddr() netip.AddrPort {
	port := m.flow.transport.defaultPort()
	if m.via.Port > 0 && m.via.Port < 1<<16 {
		port = uint16(m.via.Port)
	}
	return netip.AddrPortFrom(m.flow.remote.Addr(), port)
}

// contact is the URI in Contact, or "" if there is none that can be used.
func (m *message) contact() string {
	for _, c := range m.list("Contact") {
		if uri := parseAddress(c).uri; checkURI(uri) == nil {
			return uri
		}
	}
	return ""
}

// sdp returns the session description, which may be one part of several. ok is
// false if there is a body that holds none and may not be ignored.
func (m *message) sdp() (body []byte, ok bool) {
	if len(bytes.TrimSpace(m.body)) == 0 {
		return nil, true
	}
	switch kind := token(m.get("Content-Type")); {
	case kind == sdpType || kind == "":
		return m.body, true
	case strings.HasPrefix(kind, "multipart/"):
		return sdpPart(m.get("Content-Type"), m.body, 2), true
	}
	handling, _ := param(m.get("Content-Disposition"), "handling")
	return nil, strings.EqualFold(handling, "optional")
}

func sdpPart(contentType string, body []byte, depth int) []byte {
	_, params, _ := mime.ParseMediaType(contentType)
	parts := multipart.NewReader(bytes.NewReader(body), params["boundary"])
	for depth > 0 {
		part, err := parts.NextRawPart()
		if err != nil {
			break
		}
		// A missing last boundary is an error, yet the part is all there.
		content, _ := io.ReadAll(part)
		kind := part.Header.Get("Content-Type")
		if token(kind) == sdpType {
			return content
		}
		if strings.HasPrefix(token(kind), "multipart/") {
			if found := sdpPart(kind, content, depth-1); found != nil {
				return found
			}
		}
	}
	return nil
}

// reply is what a request is answered with.
type reply struct {
	status int
	reason string // if not the usual one
	extra  headers
	sdp    []byte
}

var reasons = map[int]string{
	200: "OK", 202: "Accepted", 400: "Bad Request", 401: "Unauthorized", 403: "Forbidden",
	405: "Method Not Allowed", 415: "Unsupported Media Type", 416: "Unsupported URI Scheme",
	420: "Bad Extension", 422: "Session Interval Too Small", 480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 488: "Not Acceptable Here",
	491: "Request Pending", 500: "Server Internal Error", 503: "Service Unavailable", 603: "Decline",
}

// render writes the response to a request. tag is used if To has none.
func (m *message) render(r reply, tag string) []byte {
	if r.reason == "" {
		r.reason = reasons[r.status]
	}
	res := sipgo.NewResponse(r.status, r.reason)
	add := func(name, value string) { res.AppendHeader(sipgo.NewHeader(name, value)) }
	for i, via := range m.all("Via") {
		if i == 0 {
			via = m.stampedVia()
		}
		add("Via", via)
	}
	if m.method == "INVITE" && r.status < 300 {
		for _, route := range m.all("Record-Route") {
			add("Record-Route", route)
		}
	}
	for _, name := range []string{"From", "To", "Call-ID", "CSeq"} {
		value := m.get(name)
		if value == "" {
			continue
		}
		if name == "To" && m.to.tag() == "" {
			value += ";tag=" + tag
		}
		add(name, value)
	}
	for _, h := range r.extra {
		add(h.Name, h.Value)
	}
	if r.sdp != nil {
		add("Content-Type", sdpType)
	}
	res.SetBody(r.sdp)
	return []byte(res.String())
}

// stampedVia is the top Via with the address that the request came from (RFC 3581).
func (m *message) stampedVia() string {
	via, source := m.via.Clone(), m.flow.remote
	rport := via.Params.Has("rport")
	if rport {
		via.Params.Add("rport", strconv.Itoa(int(source.Port())))
	}
	if rport || m.viaAddr() != source.Addr() {
		via.Params.Add("received", source.Addr().WithZone("").String())
	}
	return via.Value()
}

// request is a request to send, less the Via that its flow decides.
type request struct {
	method, uri      string
	from, to, callID string
	cseq             uint32
	routes           []string
	extra            headers
	contentType      string
	body             []byte
}

// build makes the message. Its From and To are never parsed, so that the far
// end gets its own spelling back.
func (r *request) build(t transport, sentBy, branch string) (*sipgo.Request, error) {
	var uri sipgo.Uri
	if err := sipgo.ParseUri(r.uri, &uri); err != nil {
		return nil, errors.New("sip: the far end's URI cannot be read")
	}
	req := sipgo.NewRequest(sipgo.RequestMethod(r.method), uri)
	add := func(name, value string) { req.AppendHeader(sipgo.NewHeader(name, value)) }
	add("Via", "SIP/2.0/"+string(t)+" "+sentBy+";branch="+branch+";rport")
	add("Max-Forwards", "70")
	for _, route := range r.routes {
		add("Route", route)
	}
	add("From", r.from)
	add("To", r.to)
	add("Call-ID", r.callID)
	req.AppendHeader(&sipgo.CSeqHeader{SeqNo: r.cseq, MethodName: req.Method})
	add("User-Agent", userAgent)
	for _, h := range r.extra {
		add(h.Name, h.Value)
	}
	if r.contentType != "" {
		add("Content-Type", r.contentType)
	}
	req.SetBody(r.body)
	req.SetTransport(string(t))
	return req, nil
}

// StatusError is a final response that refused a request.
type StatusError struct {
	Code   int
	Reason string
}

func (e *StatusError) Error() string {
	return strings.TrimSpace("sip: refused with " + strconv.Itoa(e.Code) + " " + e.Reason)
}

// err is nil for a response that reports success.
func (m *message) err() error {
	if m.status < 300 {
		return nil
	}
	return &StatusError{m.status, m.reason}
}
