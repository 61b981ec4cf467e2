package pgrelay

import (
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// A prepared is a statement of the extended protocol. It is recorded when its
// Parse is sent, since a Bind may follow before the server has answered.
type prepared struct {
	sql string
	// declared are the types that the client gave its parameters, and described those that the server did.
	declared  []uint32
	described atomic.Pointer[[]uint32]
	failed    atomic.Bool
	// earlier is the statement that had the name, and keeps it if this one fails.
	earlier *prepared
}

// prepared returns the statement with this name, or nil.
func (s *session) prepared(name string) *prepared {
	p := s.statements[name]
	for p != nil && p.failed.Load() {
		p = p.earlier
	}
	return p
}

// describe takes a ParameterDescription. p may be nil.
func (p *prepared) describe(body []byte) {
	var m pgproto3.ParameterDescription
	if p != nil && m.Decode(body) == nil {
		p.described.Store(&m.ParameterOIDs)
	}
}

// types returns those of the parameters, as far as they are known.
func (p *prepared) types() []uint32 {
	if described := p.described.Load(); described != nil {
		return *described
	}
	return p.declared
}

// params decodes a Bind's parameters. One in the binary format of an unknown type is a Blob.
func (p *Protocol) params(bind *pgproto3.Bind, types []uint32) []engine.Value {
	values := make([]engine.Value, len(bind.Parameters))
	known := pgtype.NewMap()
	for i, raw := range bind.Parameters {
		if raw == nil {
			continue
		}
		var oid uint32
		if i < len(types) {
			oid = types[i]
		}
		text, ok := raw, true
		if formats := bind.ParameterFormatCodes; len(formats) > 0 && formats[min(i, len(formats)-1)] == pgtype.BinaryFormatCode {
			text, ok = asText(known, oid, raw)
		}
		if ok {
			values[i] = p.Decode(oid, string(text))
		} else {
			values[i] = engine.Value{Kind: engine.Blob, Text: string(raw)}
		}
	}
	return values
}

func asText(known *pgtype.Map, oid uint32, binary []byte) (text []byte, ok bool) {
	t, found := known.TypeForOID(oid)
	if !found {
		return nil, false
	}
	value, err := t.Codec.DecodeValue(known, oid, pgtype.BinaryFormatCode, binary)
	if err != nil {
		return nil, false
	}
	text, err = known.Encode(oid, pgtype.TextFormatCode, value, []byte{})
	return text, err == nil
}
