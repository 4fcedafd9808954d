"""Fit the nr link's error curves to those of Sionna's PHYAbstraction."""

import sys
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from eadra_env import InputError
from eadra_env.core.arrays import Array
from eadra_env.interface import cli
from eadra_env.io.files import write_json
from eadra_env.radio import nr

_DOWNLINK, _TABLE = 1, 2  # Sionna's numbers for the PDSCH, and for the 256QAM table
_SINR_DB = np.arange(-5, 25, 0.02)  # Sionna's tables end there
_SMALLEST, _LARGEST = nr.elements(2, nr.DATA_SYMBOLS[1], 1), nr.elements(272, 13, nr.MOST_LAYERS)


@cache
def abstraction() -> Any:
    """Sionna's, which takes some seconds to load."""
    if not find_spec("sionna"):
        raise InputError("this needs Sionna: pip install sionna-no-rt")
    from sionna.sys import PHYAbstraction

    return PHYAbstraction()


def sionna_sinr_db(mcs: int, elements: int, failing: float = 0.1) -> float:
    """From which that share of such blocks fails, or fewer. NaN if Sionna's tables do not tell."""
    model = abstraction()
    import torch

    def each(value: int) -> torch.Tensor:
        return torch.full(_SINR_DB.shape, value, dtype=torch.int32)

    sinr = torch.tensor(10 ** (_SINR_DB / 10))
    failures = model(each(mcs), None, sinr, each(elements), _TABLE, _DOWNLINK)[3].numpy()
    return np.nan if failures[-1] > failing else float(_SINR_DB[failures > failing][-1])


def fitted() -> nr.Fit:
    """Where Sionna has no curve, an MCS is as far from Shannon's bound as the nearest that has."""
    elements = np.geomspace(_SMALLEST, _LARGEST, 25).round().astype(int)
    curves: dict[int, Array] = {}
    for mcs in range(len(nr.MCS_TABLE)):
        tenths_db = [sionna_sinr_db(mcs, count) for count in elements.tolist()]
        if np.isfinite(tenths_db).all():
            curves[mcs] = np.polyfit(np.log10(elements), tenths_db, 2)
    rows = []
    for mcs in nr.MCS_OF_CQI:
        nearest = min(curves, key=lambda known: abs(known - mcs))
        rows.append(curves[nearest] + [0, 0, _shannon_db(mcs) - _shannon_db(nearest)])
    from sionna.sys import EESM

    betas = np.array(EESM().beta_table["index"][_TABLE])
    return nr.Fit(np.array(rows), betas[list(nr.MCS_OF_CQI)])


def _shannon_db(mcs: int) -> float:
    bits, rate = nr.MCS_TABLE[mcs]
    return float(10 * np.log10(2 ** (bits * rate / 1024) - 1))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study calibrate-nr", __doc__)
    parser.add_out("FILE.json", f"as {nr.FIT_FILE.name}")
    args = parser.parse_args(argv)
    cli.check_outputs([args.out], args.overwrite)
    fit = {name: part.round(4).tolist() for name, part in fitted()._asdict().items()}
    source = f"Sionna {sys.modules['sionna'].__version__}"
    write_json(args.out, {"format": nr.FIT_FORMAT, "source": source} | fit)
    print(f"Wrote {args.out}")
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
