"""tnkworker as a package of its own."""

import shutil
import subprocess
import sys
import zipfile

from client import SOURCE
from wirevalues import module


def test_the_installed_wheel_serves_the_wire(start, tmp_path):
    def run(*words):
        subprocess.run(words, check=True, cwd=tmp_path, timeout=300)

    run(sys.executable, "-m", "venv", "--without-pip", "env")
    python = str(tmp_path / "env" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))
    if shutil.which("uv"):
        run("uv", "build", "--quiet", "--wheel", "--python", python, "--out-dir", "dist", SOURCE)
        install = ("uv", "pip", "install", "--python", python)
    else:
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", "dist", SOURCE)
        install = (sys.executable, "-m", "pip", "--python", python, "install")
    (wheel,) = tmp_path.glob("dist/tnkworker-*-py3-none-any.whl")
    run(*install, "--quiet", "--no-index", wheel)

    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name and not name.endswith("/")}
    sources = {path.relative_to(SOURCE).as_posix() for path in SOURCE.glob("tnkworker/**/*.py")}
    assert packed == sources | {"tnkworker/py.typed"}

    worker = start("plain", command=(python, "-m", "tnkworker"), env={"PYTHONPATH": ""}, cwd=tmp_path)
    assert "site-packages" in worker.call("inspect.getfile", module("tnkworker"))
    assert worker.hello("values")["worker"] == wheel.name.split("-")[1]
    assert worker.call("math.sqrt", 4) == 2
