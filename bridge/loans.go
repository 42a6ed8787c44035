package bridge

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"reflect"
	"strconv"

	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A loan is a Go value that Python holds. It ends when Python drops it, or with the worker.
type loan struct {
	terms   string // JSON that tells Python what it is
	serve   server
	err     error  // if that is what is lent
	end     func() // must not block
	session *Session
}

// A server does what Python asks of a loan.
type server func(ctx context.Context, in *invocation) (any, error)

// lent is a loan in the message that makes it.
type lent struct {
	id    handles.ID
	terms string
}

var (
	readerType   = reflect.TypeFor[io.Reader]()
	writerType   = reflect.TypeFor[io.Writer]()
	loanType     = reflect.TypeFor[*loan]()
	funcType     = reflect.TypeFor[Func]()
	instanceType = reflect.TypeFor[Instance]()
)

func isLendable(t reflect.Type) bool {
	return t.Kind() == reflect.Func || t == loanType || t == funcType || t == instanceType ||
		(t.NumMethod() > 0 && (t.Implements(readerType) || t.Implements(writerType)))
}

func (x *exchange) loanOf(claimed any) (*loan, error) {
	switch claimed := claimed.(type) {
	case *loan:
		return claimed, nil
	case Func:
		return x.funcLoan(claimed)
	case Instance:
		return x.instanceLoan(claimed)
	case io.Reader, io.Writer:
		return fileLoan(claimed), nil
	}
	fn := reflect.ValueOf(claimed)
	if isSeq(fn.Type()) {
		return iterableLoan(fn), nil
	}
	return functionLoan(fn), nil
}

// lend returns the value by which the message that is being written refers to a loan.
func (x *exchange) lend(l *loan) (tnkvalue.Value, error) {
	l.session = x.session
	id, err := x.link.loans.Put(l)
	if err != nil {
		if l.end != nil {
			l.end()
		}
		if ended := x.link.conn.Unsent(); ended != nil {
			return tnkvalue.Value{}, ended
		}
		return tnkvalue.Value{}, fmt.Errorf("%w: Python holds too many Go values: %w", ErrValueTooLarge, err)
	}
	if l.serve != nil {
		x.link.conn.AddLoans(1)
	}
	x.lent = append(x.lent, lent{id, l.terms})
	return tnkvalue.Handle{ID: "@" + strconv.FormatUint(uint64(id), 10)}.Value(), nil
}

// cancelLoans ends the loans of a message that will not be sent.
func (x *exchange) cancelLoans() {
	for _, lent := range x.lent {
		_ = x.link.loans.Release(lent.id)
	}
	x.lent = nil
}

func (l *link) endLoan(ended *loan) error {
	if ended.serve != nil {
		l.conn.AddLoans(-1)
	}
	if ended.end != nil {
		ended.end()
	}
	return nil
}

// dropped reads `"ids":[1,2]}`.
func (l *link) dropped(body []byte) {
	for number := range bytes.FieldsFuncSeq(body, func(r rune) bool { return r < '0' || r > '9' }) {
		id, _ := strconv.ParseUint(string(number), 10, 64)
		_ = l.loans.Release(handles.ID(id))
	}
}
