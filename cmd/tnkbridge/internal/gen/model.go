package gen

// A module is what the tnkgen package finds out.
type module struct {
	Name, Doc string
	Functions []*function
	Classes   []*class
	Warnings  []string
	Faults    []string // why chosen names stand for nothing
}

// A hint is a Python type.
type hint struct {
	// Kind is any, none, bool, int, float, complex, str, bytes, time, duration, array or named;
	// or, with Args, optional, list, set, dict, tuple, vartuple, iterable, iterator, awaitable or callable.
	Kind string
	Name string // an array's dtype, or the Path of a named class
	Args []hint
}

// A function is anything that becomes a Go func.
type function struct {
	Name, Doc string
	Kind      string // function, method or attribute
	Params    []param
	Result    hint
	Settable  bool
	Module    string   // if it was chosen, since that may be a submodule
	Omitted   []string // the options that would select an overload with another result
}

// A param is a parameter, or a field of a record or dict.
type param struct {
	Name     string
	Kind     string // positional, either, keyword, args or kwargs
	Type     hint
	Optional bool
	Default  string // as the source spells it, if that is known
}

type class struct {
	Name, Doc string
	Path      string // the dotted name by which it is called
	Kind      string // class, protocol, record, dict, enum or exception
	Foreign   bool   // another module has it
	Frozen    bool
	Value     string // the name that an exception matches
	Base      hint   // of an enum's values
	Members   []struct{ Name, Value string }
	Fields    []param
	New       *function
	Functions []*function

	goName string
}

func (c *class) isHandle() bool { return c.Kind == "class" || c.Kind == "protocol" }
