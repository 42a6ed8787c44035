//! One worker process.

use std::io::{BufRead, BufReader, Write};
use std::process::{self, Child, ChildStdout, Stdio};
use std::{env, error::Error};

use crate::wire::{Command, Meta, Reply, Request, Value};

const WORKER: &str = include_str!(concat!(env!("OUT_DIR"), "/worker.py"));

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

pub struct Python {
    process: Child,
    replies: BufReader<ChildStdout>,
    sent: u64,
}

impl Python {
    /// Starts the interpreter that PYO3_PYTHON names, or else python3.
    pub fn start() -> Result<Self> {
        let interpreter = env::var("PYO3_PYTHON").unwrap_or_else(|_| "python3".into());
        let mut process = process::Command::new(&interpreter)
            .args(["-u", "-c", WORKER])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| format!("cannot start {interpreter}: {error}"))?;
        let replies = BufReader::new(process.stdout.take().expect("stdout is piped"));
        Ok(Self { process, replies, sent: 0 })
    }

    pub fn call(&mut self, target: &str, args: &[Value]) -> Result<Value> {
        self.ask(Command::CallFunction { target, args, kwargs: [].into() })
    }

    pub fn ask(&mut self, command: Command) -> Result<Value> {
        Ok(self.exchange(command)?.0)
    }

    pub fn exchange(&mut self, command: Command) -> Result<(Value, Option<Meta>)> {
        self.sent += 1;
        let mut line = serde_json::to_string(&Request { session_id: "example", req_id: self.sent, command })? + "\n";
        self.process.stdin.as_ref().expect("stdin is piped").write_all(line.as_bytes())?;
        line.clear();
        if self.replies.read_line(&mut line)? == 0 {
            return Err(format!("the worker ended with {}", self.process.wait()?).into());
        }
        match serde_json::from_str(&line)? {
            Reply::Ok { req_id, value, meta } if req_id == self.sent => Ok((value, meta)),
            Reply::Error { req_id, error } if req_id == self.sent => Err(error.into()),
            _ => Err(format!("not the reply to request {}: {line}", self.sent).into()),
        }
    }
}

impl Drop for Python {
    /// Waiting closes the worker's stdin, so it runs its exit hooks and ends.
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}
