"""Compiled code is never stale, and does not depend on numba's private option."""

import os
import shutil

import pytest

from tests.support import ROOT, python

CALLEE = "from eadra_env.core.compiled import inlined\n@inlined\ndef value(): return {}\n"
CALLER = """from eadra_env.core.compiled import kernel
from {} import value
@kernel
def run(): return value()
"""


@pytest.mark.slow
def test_an_edit_in_any_folder_reaches_every_kernel_that_can_call_it(tmp_path):
    shutil.copytree(ROOT / "eadra_env", tmp_path / "eadra_env", ignore=lambda *_: ["__pycache__"])
    callers = ("eadra_env/new/ours", "train/newer/above", "users")
    for name in callers:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{name}.py").write_text(CALLER.format("eadra_env.other.callee"))
    (tmp_path / "train/__init__.py").touch()
    (tmp_path / "eadra_env/other").mkdir()
    modules = ", ".join(name.replace("/", ".") for name in callers)
    code = f"import {modules}\nfor m in {modules}: print(m.run(), len(m.run.stats.cache_hits))"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    for value, hits in ((1, "000"), (1, "110"), (2, "000")):
        (tmp_path / "eadra_env/other/callee.py").write_text(CALLEE.format(value))
        ended = python("-c", code, cwd=tmp_path, env=environment)
        assert ended.stdout.splitlines() == [f"{value} {hit}" for hit in hits], ended.stderr


def test_a_numba_without_the_private_option_still_compiles():
    code = """
from numba.core.cpu import CPUTargetOptions
for base in CPUTargetOptions.__mro__:
    if '_nrt' in vars(base):
        del base._nrt
from eadra_env.core.compiled import inlined, lean_kernel
twice = inlined(lambda x: 2 * x)
run = lean_kernel(lambda x: twice(x))
assert run(4) == 8 and "_nrt" not in {**run.targetoptions, **twice.targetoptions}
"""
    ended = python("-c", code)
    assert ended.returncode == 0, ended.stderr
