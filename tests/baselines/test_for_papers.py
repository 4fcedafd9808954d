"""Ratios to any policy, the winner, LaTeX, pictures, sweeps, and a policy's arguments."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baselines.eval
from baselines import Stepped, declare, ea, evaluate, evaluate_over, load_sweep, pack
from baselines.evaluation.work import Comparison
from eadra_env import InputError

TINY = {"devices": 3, "duration_s": 0.2, "episodes": 2, "references": False, "tune": False}
FLAGS = ["--scenario=online-live", "--set", "devices=3", "duration_s=0.2", "--episodes=2"]
MINE = """import baselines

@baselines.declare(observation="compact")
class Rule:
    def __init__(self, v=0.0, eager=False):
        self.least = 0 if eager else v

    def __call__(self, observation, mask):
        waited = observation[:-7].reshape(-1, 24)[:, 15]
        ready = mask[:-1] & (waited >= self.least)
        return ready.argmax() if ready.any() else len(mask) - 1
"""
NAMES = [r"50% a_b & #1 {$x^2$} ~ \input{x}", "[λ=1] é <|>", "*--`\n日本\x00"]


@pytest.fixture
def mine(command):
    Path("mine.py").write_text(MINE)


def test_ratios_to_any_policy_are_paired():
    results = evaluate(["ea", "pack", "ra-discrete"], "small", episodes=9, reference="pack")
    own, theirs = (results.columns[name] for name in ("ea", "pack"))
    both = own.solved & theirs.solved
    expected = own["device_energy_j"][both].sum() / theirs["device_energy_j"][both].sum()
    assert results["ea"]["ratio_to_reference"]["value"] == pytest.approx(expected)
    assert "x pack" in str(results) and r"$\times$ ea" in results.to_latex(reference="ea")
    with pytest.raises(InputError, match="unknown reference 'exact'"):
        evaluate(["ea"], "small", reference="exact")


def test_the_winner_is_held_against_the_references_and_must_serve():
    def winner(**policies):
        return evaluate(policies, "small", episodes=9).winner()

    assert winner(mine=pack).startswith("mine wins") and "that of ea" in winner(mine=pack)
    assert "cannot part" in winner(mine=ea)
    assert winner(mine=lambda instance: pack(instance)[: instance.seed % 2 * 999]).startswith("ea ")


def test_names_stay_text_in_latex():
    text = evaluate(dict.fromkeys(NAMES, ea), "small", episodes=2).to_latex()
    assert r"{50\% a\_b \& \#1 \{" in text and r"\input" not in text and "[U+65E5]" in text
    assert r"{[$\lambda$=1] é $<$$|$$>$}" in text


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs LaTeX")
def test_the_table_compiles(tmp_path):
    every = "".join(map(chr, range(0x500)))
    sweep = evaluate_over(dict.fromkeys([*NAMES, every], ea), "small", {"devices": [2]}, episodes=2)
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"
    (tmp_path / "a.tex").write_text(page % sweep.to_latex(reference=NAMES[0]), encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, input="")


def test_no_line_falls_off_a_picture():
    results = evaluate(["always-on", "planner", "random"], "sleep-live", **TINY)
    for name in ("ranking", "delay", "energy", "lateness", "penalty"):
        axes = results.plot(name).axes[0]
        points = np.vstack([line.get_xydata() for line in axes.get_lines()] or [[0, 0]])
        for values, limits in zip(points.T, (axes.get_xlim(), axes.get_ylim()), strict=True):
            assert min(limits) <= values.min() <= values.max() <= max(limits), name


def test_a_sweeps_points_are_evaluations_and_say_how_devices_share(tmp_path):
    for options, load, said in (
        ({}, 1.2, "keeps its traffic"),
        ({"share_load": True}, 0.6, "share"),
    ):
        sweep = evaluate_over(["pf"], "online-live", {"devices": [3, 6]}, **TINY, **options)
        alone = evaluate(["pf"], "online-live", **TINY | {"devices": 6, "load": load})["pf"]
        row = sweep.table().iloc[1]
        assert (row["devices"], row["cost_j"]) == (6, alone["cost_j"]) and said in str(sweep)
        assert row["cost_j_high"] == alone["cost_j_interval"]["high"]
    sweep.plot("p99_delay_s", tmp_path / "a.pdf")
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()


def test_arguments_by_name_and_in_a_sweep(command, mine):
    names = ["mine:Rule,v=0.5", "mine:Rule,v=0.5,eager=true", "mine:Rule,eager=false,v=0.5"]
    half, eager, also = evaluate(names, "online-live", **TINY).summary
    assert half["cost_j"] == also["cost_j"] != eager["cost_j"]
    files = ["--csv=a.csv", "--json=a.json", "--latex=a.tex", "--frames-csv=f.csv"]
    over = ["--policies", "mine:Rule", "pf", "--over", "v=0,0.5", "--reference=pf"]
    assert command(baselines.eval, *FLAGS, *over, *files)[0] == 0
    table = pd.read_csv("a.csv")
    assert table["cost_j"][::2].tolist() == pytest.approx([eager["cost_j"], half["cost_j"]])
    assert load_sweep("a.json").to_latex() == Path("a.tex").read_text()
    assert set(pd.read_csv("f.csv")["v"]) == {0, 0.5}


def test_a_sweep_of_timers():
    sweep = evaluate_over(["cdrx:20/4/2"], "sleep-live", {"cycle_ms": [40]}, **TINY)
    alone = evaluate(["cdrx:40/4/2"], "sleep-live", **TINY).summary[0]
    assert sweep.table()["cost_j"].tolist() == [alone["cost_j"]]


def test_an_interrupted_sweep_resumes(command, refused, monkeypatch):
    played, play = [], Comparison.__call__

    def counted(comparison, task):
        played.append(comparison.instances.scenario.devices)
        if len(played) == 2:
            raise KeyboardInterrupt
        return play(comparison, task)

    monkeypatch.setattr(Comparison, "__call__", counted)
    flags = ["--scenario=small", "--policies=ea", "--episodes=2", "--csv=a.csv", "--over"]
    assert command(baselines.eval, *flags, "devices=2,3")[0] == 130
    assert "other settings" in refused(baselines.eval, *flags, "devices=2,4", "--resume")
    assert command(baselines.eval, *flags, "devices=2,3", "--resume")[0] == 0
    assert played == [2, 3, 3] and len(pd.read_csv("a.csv")) == 2


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--over", "lod=1,2"], "Did you mean 'load'"),
        (["--over", "load"], "give a name and its values"),
        (["--over", "load=0.2,-1"], "at load=-1: load is -1"),
        (["--over", "load=1", "--plot", "cots=a.pdf"], "unknown metric 'cots'"),
        (["--over", "load=1", "--share-load"], "no effect"),
        (["--plot", "cost=a.pdf"], "unknown picture"),
        (["--plot", "a.txt"], "must end in"),
        (["--policies", "mine:Rule,w=1"], "unknown argument 'w'"),
        (["--policies", "mine:Rule,2"], "KEY=VALUE"),
        (["--admit"], "for one window"),
    ],
)
def test_bad_requests_are_refused_before_any_work(refused, mine, monkeypatch, flags, said):
    monkeypatch.delattr(Comparison, "__call__")
    assert said in refused(baselines.eval, *FLAGS, "--policies=pf", *flags)


@pytest.mark.parametrize(("preset", "name"), [("online-live", "drx"), ("sleep-live", "cdrx")])
def test_a_wrapped_rule_plays_as_the_rule_does(preset, name):
    rule = Stepped(name, preset)
    declared = declare(observation=rule.observation, drx=rule.drx, clock=True)
    policies = {name: name, "wrapped": declared(lambda seen, mask, slot: rule(seen, mask, slot))}
    own, wrapped = evaluate(policies, preset, duration_s=0.2, episodes=1, references=False).summary
    assert own["cost_j"] == wrapped["cost_j"]
    with pytest.raises(InputError, match="clock" if name == "drx" else "extended observation"):
        rule(np.zeros(5), np.ones(9, bool))
