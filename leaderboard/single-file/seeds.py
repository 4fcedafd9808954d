"""The leaderboard's single-file learner. ``docs/suite.md`` has the commands behind its entries."""

from pathlib import Path

from train.single_file import load

online0, online1, online2 = (
    load(Path(__file__).with_name(f"online-{seed}.safetensors")) for seed in range(3)
)
