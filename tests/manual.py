"""Running a page's examples, on a smaller scale."""

import glob
import importlib
import re
import shlex
import sys
from pathlib import Path

import numpy as np
from scipy.io import savemat

from tests.support import ROOT, python
from train.command import COMMANDS, STUDIES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
SMALLER = {
    "eval": "--episodes 1 --time-limit 0.1 --jobs 1",
    "tune": "--generations 1 --timers 1",
    "tune --policy": "--generations 1",
    "tradeoff": "--generations 1 --timers 1 --episodes 1 --penalties-mj 5 20",
    "effects": "--episodes 1",
    "tuned-grants": "--generations 1 --episodes 1",
    "stress": "--generations 1 --episodes 1",
    "capacity": "--episodes 1 --devices 2 --jobs 1 --set duration_s=0.2",
    "reproduce-xr": "--episodes 1 --devices 2 --jobs 1",
    "reproduce-nes": "--episodes 2 --duration-s 3",
    "demos": "--episodes 1",
    "reproduce": "--runs 1 --jobs 1",
    "single-file": "--steps 16 --envs 2 --rollout-steps 8 --episodes 1",
    "train": "--steps 16 --envs 8 --rollout-steps 2 --jobs 1 "
    "--validation-episodes 1 --final-episodes 0",
}
MODULES = {name: module for name, (module, _) in (COMMANDS | STUDIES).items() if module}
MODULES["single-file"] = "train.single_file"
NAMES = {module.removesuffix(".__main__"): name for name, module in MODULES.items()}
OTHER_LIBRARIES = re.compile("^from (torchrl|tianshou)", re.MULTILINE)
RUN_BY_OTHER_TESTS = {
    "bench",
    "calibrate",
    "calibrate-nr",
    "fidelity",
    "leaderboard",
    "suite",
    "rllib",
}


def without_minutes(command):
    """So that the few steps of ``SMALLER`` can be the budget."""
    return re.sub(r"--minutes \S+", "", command)


def users_files():
    """What the pages suppose the reader has."""
    blocks = np.empty(5, dtype=object)
    blocks[:] = [np.full((1 + i % 2, 3, 30), 1j) for i in range(5)]
    savemat("intel.mat", {"csi_scaled": blocks})
    Path("traces").mkdir()
    for device in range(2):
        np.savetxt(f"traces/ue{device}.log", np.full((5, 60), 9), "%d")
    logs = {
        "DlRsrpSinrStats.txt": "% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\n0.5\t1\t1\t0\t1\t80.5\n",
        "RxPacketTrace.txt": "Time\tdirection\trnti\tSINR(dB)\tCQI\n"
        "0.5\tDL\t1\t9\t8\n0.6\tUL\t1\t3\t255",
        "drive-test.csv": "Timestamp,Speed,SNR,CQI\n"
        "2025.03.01_08.00.00,4,6,8\n2025.03.01_08.00.01,4,-,-",
        "enb-metrics.csv": "Timestamp,IMSI,RNTI,,dl_mcs,dl_cqi\n500,1,70,,4,9.5\n750,1,70,,5,10\n",
    }
    for name, text in logs.items():
        Path(name).write_text(text)
    Path("video.csv").write_text("time_ms,bytes\n" + "".join(f"{33 * k},900\n" for k in range(40)))
    np.savetxt("my-gains.csv", np.full((4, 6), 0.5), delimiter=",")


def commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:2] == ["python", "-m"]:
            words = ["eadra", NAMES[words[2]], *words[3:]]
        if words[:1] != ["eadra"]:
            continue
        name, *rest = words[2:] if words[1] == "study" else words[1:]
        if name not in (*RUN_BY_OTHER_TESTS, "--help"):
            line = without_minutes(shlex.join(rest))
            smaller = SMALLER.get(name + " --policy" * (name == "tune" and "--policy" in rest), "")
            smaller = (
                smaller.replace("--penalties-mj", "--weights-w")
                if "--weights-w" in line
                else smaller
            )
            line += "" if "--instance" in line else f" {smaller}"
            paths = [path for w in shlex.split(line) for path in sorted(glob.glob(w)) or [w]]
            yield MODULES[name], paths


def examples_in(page):
    """Whether it has any that `run_examples` would run."""
    blocks = BLOCK.findall(page.read_text())
    return any(
        kind == "python" or (kind == "sh" and any(commands(code))) for kind, _, code in blocks
    )


def run_examples(page, command, monkeypatch, others=False):
    """Returns how many ran. With ``others``, only those run that need another learning library."""
    text, names, ran = page.read_text(), {}, 0
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").resolve()))
    monkeypatch.setattr(sys, "path", sys.path.copy())
    users_files()
    for language, title, code in BLOCK.findall(text):
        if bool(OTHER_LIBRARIES.search(code)) != others:
            continue
        ran += language == "python" and not title
        if title:
            Path(title).write_text(code)
        elif language == "python" and "__main__" in code:
            Path("script.py").write_text(code)
            ended = python("script.py")
            assert ended.returncode == 0, ended.stderr
        elif language == "python":
            exec(code.replace("learn(200_000)", "learn(512)").replace("=10))", "=1))"), names)
        for module, arguments in commands(code) if language == "sh" else ():
            if "--simulator" in arguments and page.name != "ns3.md":
                continue
            status, _, errors = command(importlib.import_module(module), *arguments)
            assert status == 0, errors
            ran += 1
    return ran
