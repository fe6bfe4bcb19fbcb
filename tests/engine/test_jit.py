import os
import subprocess
import sys

import pytest

from cpsched.engine import jit

SCRIPT = """
from cpsched.engine.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), double(0.25))
"""


def run(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return subprocess.check_output([sys.executable, folder / "script.py"], env=environment, text=True).strip()


@pytest.mark.parametrize("damage", ["empty index", "empty code", "other signature", "flipped bit"])
def test_a_damaged_cache_is_compiled_again(tmp_path, damage):
    (tmp_path / "script.py").write_text(SCRIPT)
    run(tmp_path)
    index, for_integers, for_floats = *tmp_path.rglob("*.nbi"), *sorted(tmp_path.rglob("*.nbc"))
    flipped = bytearray(for_floats.read_bytes())
    flipped[len(flipped) // 2] ^= 1
    file, content = {
        "empty index": (index, b""),
        "empty code": (for_integers, b""),
        "other signature": (for_floats, for_integers.read_bytes()),
        "flipped bit": (for_floats, bytes(flipped)),
    }[damage]
    file.write_bytes(content)
    assert run(tmp_path) == "42 0.5"
    assert file.read_bytes() != content


def test_code_with_bounds_checks_is_cached_apart(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    folders = set()
    for checked in None, 1:
        monkeypatch.setattr("numba.config.BOUNDSCHECK", checked)
        folders.add(jit.cache_folder.__wrapped__())
    assert len(folders) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs the password database")
def test_with_no_home_there_is_no_cache(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    assert jit.cache_folder.__wrapped__() is None
    assert list(tmp_path.iterdir()) == []


def test_a_debugger_can_run_the_kernels_as_python():
    code = (
        "import cpsched; call = cpsched.generate(lifts=4, trucks=5, yard_cranes=1, alternatives=1, vessels=1)\n"
        "for own in call, cpsched.generate(lifts=12): cpsched.solve(own, method='search', work_limit=0.002, workers=1)"
    )
    command = [sys.executable, "-W", "error", "-c", code]
    assert subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=False).returncode == 0
