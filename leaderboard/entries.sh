#!/usr/bin/env bash
# Trains and scores our own entries. Run it from the repository's root, without their files.
set -e

for problem in online sleep; do
  for seed in 0 1 2; do
    python -m train.single_file --scenario $problem-live --steps 9980000 --seed $seed \
      --out leaderboard/single-file/$problem-$seed.safetensors
  done
done
eadra suite single-file=leaderboard/single-file/seeds.py:online{0,1,2} --problem online \
  --training single-file 9994240 6.2 --out leaderboard/single-file-online.json
eadra suite single-file=leaderboard/single-file/seeds.py:sleep{0,1,2} --problem sleep \
  --training single-file 9994240 7.3 --out leaderboard/single-file-sleep.json

eadra train --control timers --steps 800000 --seeds 0 1 2 --out leaderboard/stock-ppo
eadra suite stock-ppo=agent:leaderboard/stock-ppo --timers --out leaderboard/stock-ppo.json
