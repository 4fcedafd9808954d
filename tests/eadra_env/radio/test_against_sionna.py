"""The nr link's tables, block sizes and errors, held against an independent implementation."""

import itertools
import json

import numpy as np
import pytest
import torch

from baselines import get_policy
from baselines.studies import calibrate_nr
from eadra_env import check, load_scenario
from eadra_env.core.compiled import lean_kernel
from eadra_env.online.checker.air import Air, capacity
from eadra_env.radio import lte, nr

pytestmark = pytest.mark.sionna


def sionnas_mcs(mcs):
    from sionna.phy.nr.utils import decode_mcs_index

    return decode_mcs_index(torch.as_tensor(mcs), table_index=2, is_pusch=False)


def test_the_mcs_table_is_the_same():
    bits, rates = sionnas_mcs(range(28))
    assert list(zip(bits.tolist(), (1024 * rates).tolist(), strict=True)) == list(nr.MCS_TABLE)


def test_every_block_size_is_the_same():
    from sionna.phy.nr.utils import calculate_tb_size

    blocks = list(itertools.product(range(28), range(1, 276), nr.DATA_SYMBOLS, range(1, 5)))
    mcs, rbs, symbols, layers = torch.tensor(blocks, dtype=torch.int32).T
    grid = {"num_prbs": rbs, "num_ofdm_symbols": symbols, "num_layers": layers}
    theirs, *_ = calculate_tb_size(
        *sionnas_mcs(mcs), **grid, num_dmrs_per_prb=nr.PILOTS, return_cw_length=False
    )
    wrong = [(b, s) for b, s in zip(blocks, theirs.tolist(), strict=True) if nr.block_bits(*b) != s]
    assert (len(wrong), wrong[:5]) == (0, [])


@pytest.mark.parametrize(("subchannels", "layers"), [(273, 4), (273, 1), (106, 2), (11, 1)])
def test_a_tenth_of_the_blocks_fail_within_half_a_decibel_of_sionnas(subchannels, layers):
    carrier, gaps_db = nr.carrier(subchannels, layers, 0.0), {}
    for kind, cqi, count in np.ndindex(carrier.midpoint_db.shape):
        if cqi and count:
            elements = nr.elements(count * carrier.group_size, nr.DATA_SYMBOLS[kind], layers)
            theirs_db = calibrate_nr.sionna_sinr_db(nr.MCS_OF_CQI[cqi - 1], elements)
            ours_db = carrier.midpoint_db[kind, cqi, count] + 1.2816 * lte.SPREAD_DB
            gaps_db[kind, cqi, count] = abs(ours_db - theirs_db)
    # Sionna has no curves for the two lowest, and the highest's end before a tenth is reached.
    assert {cqi for (_, cqi, _), gap in gaps_db.items() if np.isnan(gap)} == {1, 2, 15}
    assert {at: gap for at, gap in gaps_db.items() if gap > 0.5} == {}


def test_sionna_fails_as_many_of_an_episodes_blocks():
    """From the SINRs of their RBs, so the effective SINR is Sionna's too."""
    instance = load_scenario("sleep-xr", duration_s=0.4).instance(0, 0, "train")
    log, air = get_policy("always-on", instance).solve(instance), Air.of(instance)
    rows, receptions = log.allocation, check(instance, log).receptions
    slot, device, _, _, decoded = receptions[receptions[:, 0] == receptions[:, 2]].T
    cqis = np.zeros((instance.slots, instance.devices, 272), int)
    cqis[rows[:, 0], rows[:, 2], rows[:, 1]] = rows[:, 3] + 1
    cqi, used = cqis[slot, device].max(axis=1), cqis[slot, device] > 0
    snr = air.snr(slot // instance.report_slots, device).reshape(used.shape) * used.astype(float)
    from sionna.sys import EESM

    mcs = torch.tensor(np.array(nr.MCS_OF_CQI)[cqi - 1], dtype=torch.int32)
    effective = EESM()(torch.tensor(snr.T[None, ..., None]), mcs, 2)
    symbols = np.array(nr.DATA_SYMBOLS)[instance.slot_kinds[slot]]
    elements = torch.tensor(nr.elements(used.sum(axis=1), symbols, instance.layers))
    theirs = calibrate_nr.abstraction()(mcs, None, effective, elements, 2, 1)[3].numpy()

    known = (cqi > 2) & (cqi < 15)
    of_block = lean_kernel(lambda air, *block: capacity(air, *block))
    ours = np.array([of_block(air, *b) for b in zip(slot, device, used[:, ::16], cqi, strict=True)])
    assert np.expm1(ours[known]) == pytest.approx(effective.numpy()[known], rel=1e-3)
    assert known.sum() > 500 and theirs[known].mean() > 0.05
    assert 1 - decoded[known].mean() == pytest.approx(theirs[known].mean(), abs=0.03)


def test_the_command_gives_the_shipped_fit(command, tmp_path):
    assert command(calibrate_nr, "--out", "fit.json")[0] == 0
    found = json.loads((tmp_path / "fit.json").read_text())
    for name, shipped in nr.fit()._asdict().items():
        np.testing.assert_allclose(found[name], shipped, atol=0.05)
