"""The resident Python worker of tnkbridge.

It serves NDJSON requests on stdin and stdout: `python -m tnkworker`. The wire is its only public interface.

Start-up time is a target, so modules that load at start use the C halves of the standard library (`_json`, `_thread`,
`_signal`), import `typing` for the type checker alone, and import anything larger where it is first needed.
"""

__version__ = "0.1.0"
