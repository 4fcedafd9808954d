"""Export a policy's episodes as a Minari dataset. They come from the training stream."""

import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation import marks
from baselines.evaluation.comparison import prepare
from baselines.policy import Player
from baselines.sweep.tasks import Workers
from eadra_env import InputError, Scenario, __version__
from eadra_env.core.errors import require_extra
from eadra_env.interface import cli
from eadra_env.interface.problems import load_scenario, problem_of
from eadra_env.io.files import check_writable
from eadra_env.window.engine import rewards

_ROOT = "MINARI_DATASETS_PATH"


def export_demos(
    policy: object, scenario: Any, dataset: str, episodes: int, seed: int = 0, **options: Any
) -> tuple[Path, int]:
    """Write the dataset where Minari looks for it. Returns its folder and its number of episodes.

    ``policy`` is a name or a function, and ``options`` are the environment's. An instance for
    which the policy has no allocation is left out. Each episode keeps the ``seed`` and ``options``
    of its reset, so it can be replayed alone.
    """
    scenario = load_scenario(scenario)
    require_extra("minari", "exporting demonstrations")
    import minari

    if not re.fullmatch(r"([\w-]{2,}/)*[\w-]+-v\d+", dataset):
        raise InputError(f"the dataset id {dataset!r} must look like eadra/pack-v0")
    target = Path(os.environ.get(_ROOT) or Path.home() / ".minari" / "datasets") / dataset
    if target.exists():
        raise InputError(f"{target} exists. Choose another id, such as the next version")
    problem = problem_of(scenario)
    settings = problem.env_type(scenario, **options).batch.options
    if settings.constraint or settings.stream != "train":
        raise InputError("demonstrations come from the training stream, with no constraint")
    name = policy if isinstance(policy, str) else "own"
    comparison = prepare(
        {name: policy},
        scenario,
        episodes=episodes,
        seed=seed,
        stream="train",
        allocations=True,
        references=problem.name == "window",
    )
    if comparison.policies[name].kind != "allocation":
        raise InputError(
            f"{name} has no allocation that obeys the constraints, so it cannot be played"
        )
    player = comparison.policies[name].solve
    if isinstance(player, Player) and problem.name == "sleep":  # no action sets the timers
        first, *others = (player.on(one).env_options() for one in comparison.instances)
        if any(other != first for other in others):
            raise InputError(f"{name} sets other timers in each episode, and a dataset has one set")
        for key in first.keys() & {"drx", "cell_dtx"}:
            options[key] = first[key].model_dump(mode="json")
    results = comparison.run(Workers(), None, progress=sys.stderr.isatty())
    if results.errors():
        raise InputError(results.errors()[0])

    label = name + marks.signs(entry := results[name])
    for note in (notes := marks.notes([entry], results.setup)):
        print(note, file=sys.stderr)
    arguments = _as_json(scenario, options)
    env = gym.make(
        problem.env_ids[settings.observation], **(arguments or {"scenario": scenario, **options})
    )
    check_writable(target)
    with _staging_root(target.parent.resolve()) as root, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="minari")  # they ask for an author and a link
        stored = minari.create_dataset_from_buffers(
            dataset,
            [],
            env if arguments else None,
            algorithm_name=label,
            action_space=env.action_space,
            observation_space=env.observation_space,
            description=f"eadra {__version__}: {label} on {scenario.name}, training seed {seed}"
            + "".join(f". {note}" for note in notes),
        )
        for index, run in enumerate(results.runs([name])):
            if run["allocation"] is not None:
                played = problem.env_type(instance=comparison.instances[index], **options)
                actions = problem.to_actions(
                    played, run if "commands" in run else run["allocation"]
                )
                stored.update_dataset_from_buffer([_episode(env, seed, index, actions)])
        count = stored.total_episodes
        (root / dataset).rename(target)
    return target, count


def _as_json(scenario: Scenario, options: dict[str, Any]) -> dict[str, Any] | None:
    """The environment's arguments as Minari can store them. Arrays and generators do not fit."""
    fields = {k: v for k, v in scenario.describe().items() if k not in scenario.idle_fields()}
    for name in fields.keys() & scenario.table_readers:
        if not (files := getattr(getattr(scenario, name), "files", None)):
            return None
        fields[name]["files"] = list(map(os.path.abspath, files))
    return fields | options


def _episode(env: gym.Env[Any, Any], seed: int, index: int, actions: list[int]) -> Any:
    from minari.data_collector import EpisodeBuffer

    options = {"index": index}
    first, first_info = env.reset(seed=seed, options=options)
    observations, earned, terminations, truncations, infos = zip(
        *map(env.step, actions), strict=True
    )
    return EpisodeBuffer(
        seed=seed,
        options=options,
        observations=_stacked([first, *observations]),
        actions=actions,
        rewards=list(earned),
        terminations=list(terminations),
        truncations=list(truncations),
        infos=_stacked([first_info, *infos]),
    )


def _stacked(steps: list[Any]) -> Any:
    """One array for all steps; or, of dictionaries, one for each key that every step has."""
    if isinstance(steps[0], dict):
        return {key: np.stack([step[key] for step in steps]) for key in steps[0]}
    return np.stack(steps)


@contextmanager
def _staging_root(parent: Path) -> Iterator[Path]:
    """Point Minari at a scratch folder, so that a dataset appears whole or not at all."""
    before = os.environ.get(_ROOT)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=parent) as root:
        os.environ[_ROOT] = root
        try:
            yield Path(root)
        finally:
            del os.environ[_ROOT]
            if before is not None:
                os.environ[_ROOT] = before


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra demos", __doc__)
    parser.add_source()
    add = parser.add_argument
    add("--policy", default="pack", metavar="NAME", help="one that can be played (pack)")
    add("--dataset", required=True, metavar="ID", help=f"such as eadra/pack-v0; see ${_ROOT}")
    parser.add_count("--episodes", 100)
    parser.add_seed()
    add("--observation", default="compact", metavar="KIND", help="compact, lookahead or grid")
    add("--reward", default="energy", metavar="KIND", help=" or ".join(rewards.NAMES))
    args = parser.parse_args(argv)
    options = {"observation": args.observation, "reward": args.reward}
    scenario = cli.scenario_from(args)
    folder, count = export_demos(
        args.policy, scenario, args.dataset, args.episodes, args.seed, **options
    )
    print(f"Wrote {count} of {args.episodes} episodes to {folder}")
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
