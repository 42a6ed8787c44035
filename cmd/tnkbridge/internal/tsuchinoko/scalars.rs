
// Added by tnkbridge embed. An array of one element, or a number that JSON cannot hold, stays in Python behind a
// handle. Its `type` then goes on with a NUL, a letter and the scalar, so that it can be compared and converted here.

enum Scalar<'a> {
    Int(String), // in decimal, of any size; also a bool
    Float(f64),
    Text(&'a str),
}

impl<'a> Scalar<'a> {
    fn of_handle(value: &'a TnkValue) -> Option<Self> {
        let TnkValue::Handle { type_, .. } = value else { return None };
        match type_.split_once('\0')?.1.split_at(1) {
            ("i", digits) => Some(Self::Int(digits.into())),
            ("f", number) => number.parse().ok().map(Self::Float),
            (_, text) => Some(Self::Text(text)),
        }
    }

    fn of(value: &'a TnkValue) -> Option<Self> {
        let TnkValue::Value { value: Some(primitive) } = value else { return Self::of_handle(value) };
        Some(match primitive {
            JsonPrimitive::Bool(truth) => Self::Int(u8::from(*truth).to_string()),
            JsonPrimitive::Int(whole) => Self::Int(whole.to_string()),
            JsonPrimitive::Float(number) => Self::Float(*number),
            JsonPrimitive::String(text) => Self::Text(text),
        })
    }

    fn digits(&self) -> Option<String> {
        match self {
            Self::Int(digits) => Some(digits.clone()),
            Self::Float(number) if number.is_finite() => Some(format!("{:.0}", number.trunc() + 0.0)), // not -0
            _ => None,
        }
    }

    fn as_i64(&self) -> Option<i64> {
        self.digits()?.parse().ok()
    }

    fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Int(digits) => digits.parse().ok().filter(|number: &f64| number.is_finite()),
            Self::Float(number) => Some(*number),
            Self::Text(_) => None,
        }
    }

    fn as_bool(&self) -> Option<bool> {
        Some(self.as_str().map_or(self.as_f64() != Some(0.0), |text| !text.is_empty()))
    }

    fn as_str(&self) -> Option<&'a str> {
        let Self::Text(text) = self else { return None };
        Some(text)
    }

    fn equals(&self, other: &TnkValue) -> bool {
        match (self, &Scalar::of(other)) {
            (Self::Text(a), Some(Scalar::Text(b))) => a == b,
            (Self::Float(a), Some(Scalar::Float(b))) => a == b,
            (Self::Float(number), _) | (_, Some(Scalar::Float(number))) if number.fract() != 0.0 => false,
            (a, Some(b)) => a.digits().is_some() && a.digits() == b.digits(),
            (_, None) => false,
        }
    }
}

impl PartialEq for TnkValue {
    fn eq(&self, other: &Self) -> bool {
        match (Scalar::of_handle(self), Scalar::of_handle(other), self, other) {
            (Some(scalar), _, _, rest) | (_, Some(scalar), rest, _) => scalar.equals(rest),
            (.., Self::Value { value: a }, Self::Value { value: b }) => a == b,
            (.., Self::Handle { id: a, .. }, Self::Handle { id: b, .. }) => a == b,
            (.., Self::Module { module: a }, Self::Module { module: b }) => a == b,
            (.., Self::List { items: a }, Self::List { items: b }) => a == b,
            (.., Self::Tuple { items: a }, Self::Tuple { items: b }) => a == b,
            (.., Self::Dict { items: a }, Self::Dict { items: b }) => a == b,
            _ => false,
        }
    }
}
