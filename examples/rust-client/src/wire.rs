//! The messages of plain mode. A reply with an unknown member, kind or error code does not parse.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub enum Value {
    #[serde(rename = "value")]
    Scalar {
        value: Scalar,
    },
    List {
        items: Vec<Value>,
    },
    Tuple {
        items: Vec<Value>,
    },
    Dict {
        items: Vec<Entry>,
    },
    Handle {
        id: String,
        r#type: String,
        repr: String,
        str: String,
        session_id: String,
    },
    #[serde(skip_deserializing)]
    Module {
        module: String,
    },
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(untagged)]
pub enum Scalar {
    None,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub key: Value,
    pub value: Value,
}

#[derive(Serialize)]
#[serde(tag = "cmd", rename_all = "snake_case")]
pub enum Command<'a> {
    CallFunction { target: &'a str, args: &'a [Value], kwargs: BTreeMap<&'a str, Value> },
    CallMethod { target: &'a Value, method: &'a str, args: &'a [Value] },
    GetAttribute { target: &'a Value, name: &'a str },
    GetItem { target: &'a Value, key: Value },
    Slice { target: &'a Value, start: Value, stop: Value, step: Value },
    Iter { target: &'a Value },
    IterNextBatch { target: &'a Value, batch_size: usize },
    ToValue { target: &'a Value },
    Delete { target: &'a Value },
}

#[derive(Serialize)]
pub struct Request<'a> {
    pub session_id: &'a str,
    pub req_id: u64,
    #[serde(flatten)]
    pub command: Command<'a>,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub enum Reply {
    Ok { req_id: u64, value: Value, meta: Option<Meta> },
    Error { req_id: u64, error: Refusal },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Meta {
    pub done: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Refusal {
    pub code: Code,
    pub message: String,
    pub py_type: Option<String>,
    pub traceback: Option<String>,
    pub op: serde_json::Value,
}

#[derive(Debug, Deserialize)]
pub enum Code {
    ProtocolError,
    StaleHandle,
    WorkerCrash,
    ValueTooLarge,
    SecurityViolation,
    PythonException,
    TypeMismatch,
}

impl std::error::Error for Refusal {}

/// The alternate form, `{:#}`, adds the message or the traceback.
impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.py_type {
            Some(py_type) => write!(f, "{py_type} from {}", self.op["cmd"])?,
            None => write!(f, "{:?} from {}", self.code, self.op["cmd"])?,
        }
        if f.alternate() {
            write!(f, ": {}", self.traceback.as_ref().unwrap_or(&self.message))?;
        }
        Ok(())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let join = |items: &[Value]| items.iter().map(Value::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Value::Scalar { value } => f.write_str(&serde_json::to_string(value).map_err(|_| fmt::Error)?),
            Value::List { items } => write!(f, "[{}]", join(items)),
            Value::Tuple { items } => write!(f, "({})", join(items)),
            Value::Dict { items } => {
                let entries: Vec<_> = items.iter().map(|entry| format!("{}: {}", entry.key, entry.value)).collect();
                write!(f, "{{{}}}", entries.join(", "))
            }
            Value::Handle { r#type, str, .. } => write!(f, "<{type} {str}>"),
            Value::Module { module } => f.write_str(module),
        }
    }
}
