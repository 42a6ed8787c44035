//! Has `tnkbridge` write the worker, for `include_str!`. TNKBRIDGE_BIN names the command if it is not on PATH.

use std::{env, fs, path::Path, process::Command};

fn main() {
    let tnkbridge = env::var("TNKBRIDGE_BIN").unwrap_or_else(|_| "tnkbridge".into());
    println!("cargo:rerun-if-env-changed=TNKBRIDGE_BIN");
    println!("cargo:rerun-if-changed={tnkbridge}");
    let emitted = Command::new(&tnkbridge)
        .args(["worker", "--emit"])
        .output()
        .unwrap_or_else(|error| panic!("cannot run {tnkbridge} ({error}): install it, or set TNKBRIDGE_BIN"));
    assert!(emitted.status.success(), "{}", String::from_utf8_lossy(&emitted.stderr));
    let path = Path::new(&env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR")).join("worker.py");
    fs::write(path, emitted.stdout).expect("OUT_DIR is writable");
}
