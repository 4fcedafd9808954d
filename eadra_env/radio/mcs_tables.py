"""The named MCS tables, and the SNR that each LTE CQI stands for."""

import math

from eadra_env.core.errors import unknown
from eadra_env.radio.mcs import Mcs

PAPER_MCS = (
    Mcs(3.0, 3950),
    Mcs(5.0, 5290),
    Mcs(8.5, 8610),
    Mcs(10.0, 10820),
    Mcs(11.5, 12290),
    Mcs(13.5, 14950),
)
"""The paper's Table 2. Its rows are CQIs 5, 6, 8, 9, 10 and 11 in a window of 40 slots."""

CQI_EFFICIENCY = (
    *(0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758),  # QPSK
    *(1.4766, 1.9141, 2.4063),  # 16QAM
    *(2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547),  # 64QAM
)
"""Bits per symbol of CQIs 1 to 15: 3GPP TS 36.213, Table 7.2.3-1."""

_TABLE_2_SNR_DB = {
    cqi: mcs.snr_db for cqi, mcs in zip((5, 6, 8, 9, 10, 11), PAPER_MCS, strict=True)
}
CQI_SNR_DB = tuple(
    _TABLE_2_SNR_DB.get(cqi, round(2 * (10 * math.log10(2**efficiency - 1) + 4)) / 2)
    for cqi, efficiency in enumerate(CQI_EFFICIENCY, start=1)
)
"""The standard fixes no SNRs. Table 2's lie 4 dB above Shannon's limit, within 0.35 dB; the other
nine CQIs follow that rule, to the nearest 0.5 dB."""


def named_table(name: str, slots: int, subchannel_hz: float) -> tuple[Mcs, ...]:
    """``paper``, or ``lte-cqi`` for a window of so many slots."""
    # One RB lasts 1/S of the window, so it adds efficiency x bandwidth / S to the rate.
    rates_bps = [round(efficiency * subchannel_hz / slots) for efficiency in CQI_EFFICIENCY]
    named = {"paper": PAPER_MCS, "lte-cqi": tuple(map(Mcs, CQI_SNR_DB, rates_bps))}
    if name.strip().lower() not in named:
        raise unknown("mcs table", name, named)
    return named[name.strip().lower()]
