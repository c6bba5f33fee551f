"""The cache is an aid. A toy kernel stands in for the real ones, which take long to compile."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import zipapp
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

import onemachine
from onemachine.algorithms.kernels import cache, compilation


def total(values):
    result = 0
    for value in values:
        result += value
    return result


def length(span):
    return span.end - span.start


def is_loaded_from_cache(dtype=np.int64):
    """Use the toy kernel as a new process would."""
    fresh = compilation.kernel(total)
    assert fresh(np.arange(5, dtype=dtype)) == 10
    return bool(fresh.stats.cache_hits)


def entries(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def flip_a_bit_of_machine_code(content):
    place = content.index(b"\x7fELF") + 80
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda content: content[:-100], lambda content: bytes(len(content)), flip_a_bit_of_machine_code],
    ids=["empty", "cut short", "zeroed", "one bit"],
)
def test_a_damaged_entry_is_compiled_again_and_healed(folder, damage):
    assert not is_loaded_from_cache()
    [entry] = entries(folder)
    entry.write_bytes(damage(entry.read_bytes()))
    assert not is_loaded_from_cache()
    assert is_loaded_from_cache()


def test_an_entry_serves_only_its_own_signature(folder):
    assert [is_loaded_from_cache(dtype) for dtype in (np.int64, np.int32) * 2] == [False, False, True, True]
    first, second = entries(folder)
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert not is_loaded_from_cache()


def test_a_write_that_fails_leaves_nothing_behind(folder):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (512, limits[1]))
    try:
        is_loaded_from_cache()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert entries(folder) == []


def test_the_cache_moves_on_from_places_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    variables = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": "", "LOCALAPPDATA": "", "HOME": ".cache"}
    for variable in variables:
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for variable, inside in variables.items():
        assert cache.cache_folder().parent == tmp_path / variable / inside / "onemachine"
        monkeypatch.setenv(variable, str(tmp_path / "file"))
    assert cache.cache_folder().parent == tmp_path / f"onemachine-{os.getuid()}"
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "file"))
    assert cache.cache_folder() is None
    assert not is_loaded_from_cache()


def test_a_tuple_whose_fields_have_changed_places_is_compiled_again():
    spans = [namedtuple("Span", fields)(3, 10) for fields in ("start end", "end start")]
    assert [compilation.kernel(length)(span) for span in spans] == [7, -7]


def test_a_zipapp_compiles_with_the_jit_disabled_and_notices_a_change_in_all_that_a_kernel_names(tmp_path):
    app = tmp_path / "app"
    shutil.copytree(Path(onemachine.__file__).parent, app / "onemachine", ignore=shutil.ignore_patterns("__pycache__"))
    (app / "steps.py").write_text(f"""
from {compilation.__name__} import helper
from onemachine.problem.toy import STEP, TABLE

@helper
def step():
    return STEP + TABLE[0]
""")
    (app / "__main__.py").write_text(f"""
import steps
from {compilation.__name__} import kernel

@kernel
def advance(time):
    return time + steps.step()

print(advance(1), bool(advance.stats.cache_hits))
""")

    def output(step, entry, unused=0):
        constants = f"import numpy; STEP = {step}; TABLE = numpy.array([{entry}]); UNUSED = {unused}"
        (app / "onemachine/problem/toy.py").write_text(constants)
        zipapp.create_archive(app, tmp_path / "app.pyz")
        environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        return subprocess.check_output([sys.executable, tmp_path / "app.pyz"], env=environment, text=True).strip()

    outputs = [output(1, 0), output(1, 0, unused=1), output(2, 0), output(2, 10)]
    assert outputs == ["2 False", "2 True", "3 False", "13 False"]
