"""Where a file does not say, the reader asks, and what it advises gives the right reading."""

import re
import shlex

import numpy as np
import pytest

from eadra_env import InputError, load_scenario, read_channels, read_traffic

GAINS = [3, 5, 4, 8, 6, 7, 2, 9, 4, 6, 3, 5]
SIZES = [4100, 900, 1300, 2200, 5000, 1100, 1250, 1900, 800, 2600, 1400, 1700]


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (tmp_path / "a.txt").write_text("\n".join(lines) + "\n")
        return tmp_path / "a.txt"

    return write


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as error:
        read(*arguments, **options)
    return str(error.value)


def advised(message):
    """The first option that it names."""
    name, value = re.search(r"--channel-([\w-]+) ([^\s;]+)", message).groups()
    return {name: shlex.split(value)[0]}


def gains(path, **options):
    return read_channels(path, "gain", **options).values.ravel().tolist()


def sizes(path, **options):
    return (read_traffic(path, **options).traces[0].bits / 8).tolist()


@pytest.mark.parametrize("end", ["", "\t"])
@pytest.mark.parametrize("counts", ["012001200120", "171819141517", "333333333313"])
def test_rows_may_have_fewer_or_more_neighbours_than_the_header(file, end, counts):
    header = "time\tlevel\tgain\tstate" + "".join(f"\ttech{k}\tcell{k}\tlev{k}" for k in range(3))
    rows = [
        f"{t}\t-9{t % 9}\t{gain}\tD" + "\t4G\t41\t-104" * int(count) + end
        for t, (gain, count) in enumerate(zip(GAINS, counts, strict=True))
    ]
    assert gains(file(header + end, *rows)) == GAINS


@pytest.mark.parametrize("odd", ["200,1,33", "200,1,100,0,35", "200"])
def test_a_row_that_has_moved_under_what_is_read_is_refused(file, odd):
    rows = [f"{40 * k},{size},{int(k % 4 == 0)},{30 + k}" for k, size in enumerate(SIZES)]
    short = [row.rpartition(",")[0] for row in rows[-2:]]
    assert sizes(file("time_ms,bytes,key,delay", *rows[:-2], *short)) == SIZES
    rows[5] = odd
    assert re.search("row 7, .*ragged", refusal(sizes, file("time_ms,bytes,key,delay", *rows)))


@pytest.mark.parametrize("names", ["gain0,gain1", "gain_ant1,gain_ant2", "gain_rx0,gain_rx1"])
def test_a_few_numbered_values_may_be_codewords_or_antennas(file, names):
    path = file(f"time,{names}", *(f"{t},{gain},1" for t, gain in enumerate(GAINS)))
    said = refusal(gains, path)
    assert "codewords or antennas" in said and gains(path, **advised(said)) == GAINS
    assert len(gains(path, columns=f"value={names}")) == 2 * len(GAINS)


@pytest.mark.parametrize("keys", ["7 7 -1 8 8 8 -1 8 9 -1 9 9", "7 -1 " * 6, "7 7 8 7 8 8 " * 2])
def test_devices_that_never_report_together_may_be_one_phone(file, keys):
    rows = (f"{t},{k},{g}" for t, (k, g) in enumerate(zip(keys.split(), GAINS, strict=True)))
    path = file("time,rnti,gain", *rows)
    assert gains(path, **advised(refusal(gains, path))) == GAINS


def test_the_advised_column_holds_what_the_kind_says(file):
    rows = (f"70,2,{gain},{t}" for t, gain in enumerate(GAINS))
    path = file("mac_rnti,phy_ul_gain,phy_dl_gain,time", *rows)
    assert gains(path, **advised(refusal(gains, path))) == GAINS


@pytest.mark.parametrize(("first", "step"), [(1.7e14, 1e4), (0, 100)])
def test_a_fraction_does_not_make_any_time_seconds(file, first, step):
    path = file("time,gain", *(f"{first + step * k + 0.25},{g}" for k, g in enumerate(GAINS)))
    data = read_channels(path, "gain")
    assert "or their unit" in refusal(load_scenario, "online-live", channels=data)


@pytest.mark.parametrize("form", ["2024-02-06 14:05:{} EST", "Tue Feb 6 14:05:{} CET 2024"])
def test_a_time_zone_is_read_past_unless_it_changes(file, form):
    rows = [f"{form.format(10 + k)},{gain}" for k, gain in enumerate(GAINS)]
    data = read_channels(file("timestamp,gain", *rows), "gain")
    assert data.times_in_seconds and np.diff(data.times).tolist() == [1] * 11
    rows[-1] = re.sub("EST|CET", "EDT", rows[-1])
    assert "another time zone" in refusal(gains, file("timestamp,gain", *rows))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["version 3", "run Cell-0", "0 1 0.1 9"], "OMNeT++"),
        (["run,type,module,name,vectime,vecvalue", "a,vector,ue,cqi,0.1 0.2,9 8"], "OMNeT++"),
        ([str(7 * k // 2 + 40) for k in range(30)], "only times"),
    ],
)
def test_what_is_neither_a_channel_nor_a_video_is_named(file, lines, cause):
    for said in (refusal(gains, file(*lines)), refusal(sizes, file(*lines))):
        assert cause in said and "--" not in said


@pytest.mark.parametrize("options", [{}, {"frames_per_s": 25}])
@pytest.mark.parametrize("end", [["Mean,,2020.8", "TOTAL,,24250"], ["Summary", "fps,kbps", "1,2"]])
def test_a_summary_is_no_frame(file, options, end):
    rows = [f"{k},{40 * k},{size}" for k, size in enumerate(SIZES)]
    assert sizes(file("frame,time_ms,bytes", *rows, *end), **options) == SIZES
    for unknown in (["Mittel,,2020.8", "Summe,,24250"], [",,24250"]):
        assert "row 14" in refusal(sizes, file("frame,time_ms,bytes", *rows, *unknown), **options)


@pytest.mark.parametrize("factor", [1, 1000])
def test_points_group_thousands_if_the_comma_is_the_decimal_mark(file, factor):
    grouped = (f"{factor * size:,}".replace(",", ".") for size in SIZES)
    path = file("time_s;bytes", *(f"0,{4 * k:02};{size}" for k, size in enumerate(grouped)))
    assert sizes(path, decimal=",") == [factor * size for size in SIZES]
    assert read_traffic(path, decimal=",").traces[0].times_s[-1] == pytest.approx(0.44)


def test_ticks_are_read_by_their_time_base_and_never_guessed(file):
    rows = [f"0, {3600 * k}, {3600 * k}, 3600, {size}, 0xab" for k, size in enumerate(SIZES)]
    trace = read_traffic(file("#tb 0: 1/90000", "#media_type 0: video", *rows)).traces[0]
    assert (trace.bits / 8).tolist() == SIZES and np.diff(trace.times_s) == pytest.approx(0.04)
    said = refusal(sizes, file(*(f"{512 * k},{size}" for k, size in enumerate(SIZES))))
    assert "time_UNIT=1" in said and "--traffic-frames-per-s" in said


def test_a_named_column_is_not_advised_as_a_clock(file):
    path = file("POC,QP,bytes", *(f"{k},{26.1 + k % 5},{s}" for k, s in enumerate(SIZES)))
    assert "Give --traffic-frames-per-s RATE if" in refusal(sizes, path)
    assert sizes(path, frames_per_s=25) == SIZES
