import copy
import json
import pickle

import numpy as np
import pytest

from eadra_env import InputError, load_instance, load_scenario, save_instance
from tests.support import CASES, case


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_an_instance_and_its_copies_cannot_be_changed(clone):
    instance = clone(case("worked-example"))
    assert instance == case("worked-example") != instance.replace(slots=4)
    with pytest.raises(ValueError, match="frozen"):
        instance.slots = 4
    with pytest.raises(ValueError, match="read-only"):
        instance.gains[0, 0] = 1


def test_an_instance_does_not_share_the_callers_array():
    gains = np.ones((4, 4))
    instance = case("worked-example").replace(gains=gains)
    gains[0, 0] = 7
    assert instance.gains[0, 0] == 1


def test_a_file_reads_back_bit_for_bit(tmp_path):
    instance = load_scenario("paper").instance(3)
    save_instance(instance, tmp_path / "cell.json")
    assert load_instance(tmp_path / "cell.json") == instance


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "eadra-instance/2"}, "newer eadra"),
        ({"format": None}, "no format field"),
        ({"slots": 0}, "slots is .*, but should be"),
        ({"slots": 2.5}, "slots is .*, but should be"),
        ({"slots": True}, "slots cannot be true"),
        ({"slots": 10**12}, "must be from 1 to 10,000"),
        ({"slot": 3}, "Did you mean 'slots'"),
        ({"noise_w": "one"}, "noise_w is .*, but should be a.* number"),
        ({"noise_w": float("nan")}, "noise_w is .*, but should be a.* number"),
        ({"power_step_w": 0}, "power_step_w is 0, but should be greater than 0"),
        ({"snr_model": "papr"}, "should be 'paper' or 'physical'"),
        ({"mcs": []}, "mcs has 0 entries"),
        ({"mcs": [[6, 2], [5, 3]]}, r"mcs\[1\] must have a higher"),
        ({"mcs": [{"snr_db": 6}]}, r"missing field: mcs\[0\].rate_bps"),
        ({"mcs": [[-1, 2]]}, "'physical'"),
        ({"mcs": [[6, 10**9]]}, "one slot could carry"),
        ({"demand_bps": [1, 2, 3]}, "demand_bps has 3 entries"),
        ({"demand_bps": [1, 2, -3, 4]}, r"demand_bps\[2\] is -3"),
        ({"demand_bps": [1, 2.5, 3, 4]}, r"demand_bps\[1\] is 2.5"),
        ({"rx_energy_j": [1, 0, 1, 1]}, r"rx_energy_j\[1\] is 0"),
        ({"gains": [[1, 1], [1], [1, 1], [1, 1]]}, r"gains\[1\] has 1 entries"),
        ({"gains": [[1], [-1], [1], [1]]}, r"gains\[1\]\[0\] is -1"),
        ({"gains": [[1], [None], [1], [1]]}, r"gains\[1\]\[0\] is None"),
    ],
)
def test_a_malformed_file_names_itself_the_field_and_the_cause(tmp_path, change, message):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(json.loads((CASES / "worked-example.json").read_text()) | change))
    with pytest.raises(InputError, match=rf"bad\.json: .*{message}"):
        load_instance(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("[]", "must hold a JSON object"),
        ('{\n"slots": }', "line 2, column 10"),
        ('{"slots": 1, "slots": 2}', "appears twice"),
        ('{"format": "eadra-instance/1"}', "missing field: slots"),
        ('{"a":' + "[" * 20 + "]" * 20 + "}", "nested"),
        ("[" * 5000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_no_instance_says_why(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_instance(tmp_path / "bad.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encoding_line_ends_and_letter_case_do_not_matter(tmp_path, encoding):
    text = (CASES / "worked-example.json").read_text().upper().replace("\n", "\r\n")
    (tmp_path / "cell.json").write_bytes(text.encode(encoding))
    assert load_instance(tmp_path / "cell.json") == case("worked-example")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("devices", "subchannels", "changes", "message"),
    [
        (10_001, 50, {}, "devices is 10,001"),
        (110, 4097, {}, "subchannels is 4,097"),
        (500, 1000, {"slots": 10**6}, "slots is 1,000,000"),
        (500, 1000, {"noise_w": -1}, "noise_w is .* greater than 0"),
        (110, 4096, {}, None),
    ],
)
def test_a_large_file_is_read_or_refused_by_its_sizes(
    tmp_path, encoding, devices, subchannels, changes, message
):
    fields = json.loads((CASES / "worked-example.json").read_text()) | changes
    fields |= {"demand_bps": [1] * devices, "rx_energy_j": [1] * devices}
    fields["gains"] = [[1.5] * subchannels] * devices
    (tmp_path / "big.json").write_text(json.dumps(fields, sort_keys=True), encoding)
    if message is None:
        assert load_instance(tmp_path / "big.json").subchannels == subchannels
        return
    with pytest.raises(InputError, match=f"big.json: {message}"):
        load_instance(tmp_path / "big.json")


def test_a_file_with_too_many_numbers_is_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr("eadra_env.core.limits.MAX_PRODUCT", 10)
    monkeypatch.setattr("eadra_env.core.limits.MAX_FRAMES", 10)
    (tmp_path / "big.json").write_text("[" + "1," * 60)
    with pytest.raises(InputError, match="has over 50 numbers"):
        load_instance(tmp_path / "big.json")
