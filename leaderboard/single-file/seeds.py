"""The leaderboard's single-file learner. ``../entries.sh`` has the commands behind its entries."""

from pathlib import Path

from train.single_file import load

online0, online1, online2, sleep0, sleep1, sleep2 = (
    load(Path(__file__).with_name(f"{problem}-{seed}.safetensors"))
    for problem in ("online", "sleep")
    for seed in range(3)
)
