package vm

import (
	"math"
	"strings"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

var errDivision = fault.New(fault.DivZero, "division by zero")

func mismatch(operator string, x, y value) error {
	return fault.New(fault.Type, "%s does not apply to %s and %s", operator, x.typeName(), y.typeName())
}

// arithmetic is a BinOp, apart from those of two integers that have a result.
func (m *machine) arithmetic(operator string, x, y value) (value, error) {
	switch {
	case integers(x, y) && (operator == "/" || operator == "%"):
		return void, errDivision
	case x.is(kindFloat) && y.is(kindFloat):
		return floating(operator, x, y)
	case x.is(kindBool) && y.is(kindBool):
		switch operator {
		case "&", "and":
			return boolean(x.n&y.n != 0), nil
		case "|", "or":
			return boolean(x.n|y.n != 0), nil
		}
	case operator != "+" || x.is(kindVoid) || y.is(kindVoid):
	case x.is(kindString) || y.is(kindString):
		return m.concat(x, y)
	case x.is(kindInt) && y.is(kindFloat):
		return float(float64(x.n) + y.float()), nil
	case x.is(kindFloat) && y.is(kindInt):
		return float(x.float() + float64(y.n)), nil
	}
	return void, mismatch(operator, x, y)
}

func floating(operator string, x, y value) (value, error) {
	a, b := x.float(), y.float()
	switch operator {
	case "+":
		return float(a + b), nil
	case "-":
		return float(a - b), nil
	case "*":
		return float(a * b), nil
	case "%":
		return float(math.Mod(a, b)), nil
	case "/":
		if b == 0 {
			return void, errDivision
		}
		return float(a / b), nil
	}
	return void, mismatch(operator, x, y)
}

// concat joins the text forms of up to three values.
func (m *machine) concat(values ...value) (_ value, err error) {
	var parts [3]string
	size := 0
	for i, v := range values {
		if parts[i], err = m.text(v); err != nil {
			return void, err
		}
		size += len(parts[i])
	}
	return m.makeString(size, func() string { return parts[0] + parts[1] + parts[2] })
}

func compare(operator string, rel relation, x, y value) (bool, error) {
	switch {
	case rel == equal || rel == less|greater:
		return x.equal(y) == (rel == equal), nil
	case x.is(kindString) && y.is(kindString):
		return rel.holds(int64(strings.Compare(x.o.text, y.o.text)), 0), nil
	case x.is(kindFloat) && y.is(kindFloat):
		a, b := x.float(), y.float()
		return rel&less != 0 && a < b || rel&equal != 0 && a == b || rel&greater != 0 && a > b, nil
	}
	return false, mismatch(operator, x, y)
}

func unary(operator string, x value) (value, error) {
	switch {
	case operator == "not":
		truth, err := x.truth()
		return boolean(!truth), err
	case operator == "bitnot" && x.is(kindInt):
		return integer(^x.n), nil
	case operator == "neg" && x.is(kindInt):
		return integer(-x.n), nil
	case operator == "neg" && x.is(kindFloat):
		return float(-x.float()), nil
	}
	return void, fault.New(fault.Type, "%s does not apply to %s", operator, x.typeName())
}

func isA(v value, typeName string) bool {
	if v.o.kind >= kindConsole && v.o.text == typeName {
		return true
	}
	builtin := ir.TypeName(typeName)
	return builtin == ir.TypeUnknown || builtin == v.typeName()
}
