"""The wheel, installed away from the checkout."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import undula

ROOT = Path(__file__).parent.parent


def test_the_demo_runs_from_the_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert wheel.getinfo("undula/globalgeoid/egm96.npz").file_size <= 2_000_000
        assert "undula_bundle/tools/runtime/port/Makefile" in wheel.namelist()
        assert not [name for name in wheel.namelist() if "__pycache__" in name]

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    found = python("-c", "from undula.bundle import bundled; print(bundled('boards'))")
    assert Path(found.strip()).is_relative_to(tmp_path.resolve())
    out = python("-m", "undula", "demo", "--keep", "kept")
    rows = re.findall(r"(\d{4}\.\d{3}) +(0\.\d{3}) +(\d{4}\.\d{3}) ", out)
    check = undula.read_points(ROOT / "examples/nairobi/check_points.csv")
    geoid, _ = undula.load(tmp_path / "kept/nairobi.geoid").predict(check.lat, check.lon)
    live, _, levelled = zip(*(map(float, row) for row in rows), strict=True)
    assert live == pytest.approx(check.ellipsoidal_height - geoid, abs=0.001)
    assert levelled == pytest.approx(check.orthometric_height, abs=0.001)


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    for name in undula.__all__:
        assert getattr(undula, name).__name__ == name
        assert re.search(rf"[`.]{name}\b", page), name


def test_help_imports_nothing_heavy():
    script = (
        "import sys, undula.cli\n"
        "try: undula.cli.main(['--help'])\n"
        "finally: print({'numpy', 'scipy', 'pyproj', 'pty', 'matplotlib'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert out.splitlines()[-1] == "set()"
