"""examples/rust-client, which reads every reply with strict serde types."""

import os
import shutil
import subprocess
import sys

import pytest

from client import SOURCE

PRINTED = """\
call_function: <Fraction 3/4>
get_attribute: 3
call_method: {"a": [1.0, true, null]}
get_item: 9
slice: <range range(1, 10, 2)>
to_value: [1, 3, 5, 7, 9]
iter_next_batch: [1, 3, 5]
iter_next_batch: [7, 9]
delete, then get_item: StaleHandle from "get_item"
print: null
input: EOFError from "call_function"
sys.exit: SystemExit from "call_function"
NaN: <float nan>
2**64: <int 18446744073709551616>
eval: SecurityViolation from "call_function"
deeper than serde_json reads: ValueTooLarge from "to_value"
and still: (3, 1)
"""


@pytest.mark.skipif(not shutil.which("cargo"), reason="cargo is not installed")
def test_the_rust_client(tnkbridge):
    done = subprocess.run(
        ["cargo", "run", "--quiet"],
        cwd=SOURCE.parent / "examples" / "rust-client",
        env=os.environ | {"TNKBRIDGE_BIN": tnkbridge, "PYO3_PYTHON": sys.executable, "PYTHONPATH": ""},
        capture_output=True,
        encoding="utf-8",
        timeout=900,  # the first run compiles serde
    )
    assert (done.returncode, done.stdout) == (0, PRINTED), done.stderr
    assert done.stderr.endswith("this goes to stderr\n")
