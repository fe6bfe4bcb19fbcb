import os
import subprocess
import sys

import pytest

from cpsched.engine import jit

SCRIPT = "from cpsched.engine.jit import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n\nprint(double(21))\n"


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again(tmp_path, damaged):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "script.py"], env=environment, text=True).strip()

    (tmp_path / "script.py").write_text(SCRIPT)
    run()
    [file] = tmp_path.rglob(damaged)
    file.write_bytes(b"")
    assert run() == "42"
    assert file.stat().st_size > 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs the password database")
def test_with_no_home_there_is_no_cache(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    assert jit.cache_folder.__wrapped__() is None
    assert list(tmp_path.iterdir()) == []
