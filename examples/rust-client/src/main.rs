//! Embeds the tnkbridge worker, and uses every command of plain mode.

mod python;
mod wire;

use std::process::ExitCode;

use python::{Python, Result};
use wire::{Command, Refusal, Scalar, Value};

const NONE: Value = Value::Scalar { value: Scalar::None };

fn int(number: i64) -> Value {
    Value::Scalar { value: Scalar::Int(number) }
}

fn text(text: &str) -> Value {
    Value::Scalar { value: Scalar::Text(text.into()) }
}

fn main() -> ExitCode {
    let outcome = Python::start().and_then(|mut py| commands(&mut py).and_then(|()| mishaps(&mut py)));
    if let Err(error) = &outcome {
        eprintln!("rust-client: {error:#}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}

fn commands(py: &mut Python) -> Result<()> {
    let kwargs = [("denominator", int(4))].into();
    let fraction = py.ask(Command::CallFunction { target: "fractions.Fraction", args: &[int(3)], kwargs })?;
    println!("call_function: {fraction}");
    println!("get_attribute: {}", py.ask(Command::GetAttribute { target: &fraction, name: "numerator" })?);

    let json = Value::Module { module: "json".into() };
    let args = &[text(r#"{"a": [1.0, true, null]}"#)];
    println!("call_method: {}", py.ask(Command::CallMethod { target: &json, method: "loads", args })?);

    let target = &py.call("range", &[int(10)])?;
    println!("get_item: {}", py.ask(Command::GetItem { target, key: int(-1) })?);
    let odd = py.ask(Command::Slice { target, start: int(1), stop: NONE, step: int(2) })?;
    println!("slice: {odd}");
    println!("to_value: {}", py.ask(Command::ToValue { target: &odd })?);

    let iterator = py.ask(Command::Iter { target: &odd })?;
    let mut done = false;
    while !done {
        let (items, meta) = py.exchange(Command::IterNextBatch { target: &iterator, batch_size: 3 })?;
        done = meta.ok_or("a batch must have meta")?.done;
        println!("iter_next_batch: {items}");
    }

    py.ask(Command::Delete { target })?;
    show("delete, then get_item", py.ask(Command::GetItem { target, key: int(0) }))
}

/// None of these disturbs the wire.
fn mishaps(py: &mut Python) -> Result<()> {
    show("print", py.call("print", &[text("this goes to stderr")]))?;
    show("input", py.call("input", &[]))?;
    show("sys.exit", py.call("sys.exit", &[int(3)]))?;
    show("NaN", py.call("float", &[text("nan")]))?;
    show("2**64", py.call("pow", &[int(2), int(64)]))?;
    show("eval", py.call("eval", &[text("1")]))?;
    let deep = py.call("json.loads", &[text(&("[".repeat(100) + &"]".repeat(100)))])?;
    show("deeper than serde_json reads", py.ask(Command::ToValue { target: &deep }))?;
    show("and still", py.call("divmod", &[int(7), int(2)]))
}

/// Prints a result or the worker's refusal. Any other error is this program's own.
fn show(what: &str, outcome: Result<Value>) -> Result<()> {
    match outcome {
        Ok(value) => println!("{what}: {value}"),
        Err(error) => println!("{what}: {}", error.downcast::<Refusal>()?),
    }
    Ok(())
}
