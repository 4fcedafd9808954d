"""Telling a user's object from another, in this process and in a later one."""

import pickle
import sys

import numpy as np

from eadra_env import Scenario
from eadra_env.io.digest import digest
from eadra_env.io.plugins import load_object
from tests.support import python

GENERATOR = """
from eadra_env import ChannelModel, InputError, read_channels

class Replay(ChannelModel):
    def __init__(self, scale):
        self.scale = scale

    def draw_gains(self, scenario, rng, stream):
        if stream == "nothing":
            raise InputError(stream)
        return self.scale * read_channels("cell.csv", "gain").draw_gains(scenario, rng, stream)
"""


SHOW = """
from eadra_env.io.digest import digest
from replay import Replay

print(digest([Replay({"a", "b", "c"}), lambda: None]), digest(Replay({"a", "b", "c"})))
"""


def test_a_generator_keeps_its_digest_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def of(code, scale):
        (tmp_path / "replay.py").write_text(code)
        model = load_object("replay:Replay", tmp_path)(scale)
        return Scenario(channels=model).describe()["channels"]["digest"]

    first = of(GENERATOR, [2])
    assert first and of("# a remark\n" + GENERATOR, [2]) == first
    other_function = GENERATOR.replace(", read_channels", ", read_traffic as read_channels")
    other_code = GENERATOR.replace("self.scale *", "self.scale +")
    assert first not in (of(GENERATOR, [3]), of(other_function, [2]), of(other_code, [2]))


def test_another_process_finds_the_same_digest(tmp_path):
    (tmp_path / "replay.py").write_text(GENERATOR)
    (tmp_path / "show.py").write_text(SHOW)
    first, second = (python(tmp_path / "show.py").stdout.split() for _ in range(2))
    assert first == second and len(first) == 2 and "None" not in first


def test_what_cannot_be_inspected_has_no_digest():
    assert digest(number for number in [1]) is None and digest([1]) != digest([2])


def test_equal_arrays_are_known_whether_or_not_they_share_their_dtype():
    first = np.arange(3.0)
    unpickled = first.astype(pickle.loads(pickle.dumps(first.dtype)))
    assert digest([first, first + 0]) == digest([first, unpickled]) != digest([first, first + 1])
