"""Masked PPO in RLlib, on one machine or a cluster: an example to copy and change."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from baselines import evaluate
from baselines.evaluation.spec import evaluation_of
from baselines.sweep.pools import ray_connection
from eadra_env import InputError
from eadra_env.core.errors import require_extra
from eadra_env.interface import cli
from eadra_env.interface.problems import AnyScenario, problem_of
from eadra_env.window.options import Observation

WIDTH = 48


def main(argv: Sequence[str] | None = None) -> int:
    """Train, save the agent where ``agent:DIR`` can load it, and compare it with the references."""
    parser = cli.Parser("eadra rllib", __doc__)
    parser.add_source()
    add = parser.add_argument
    add("--ray", default="local", metavar="ADDRESS", help="HOST:PORT, auto or local (local)")
    parser.add_count("--runners", 1, "sampling processes, on any node", least=0)
    parser.add_count("--iterations", 30, "updates of 2,048 steps")
    add("--observation", choices=get_args(Observation), help="of a window (lookahead)")
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder for the agent")
    args = parser.parse_args(argv)
    for extra in ("train", "ray"):
        require_extra(extra, "RLlib training")
    from agents.agent import Agent
    from agents.description import describe
    from agents.weights import LAST_FILE, save_description, save_weights
    from train.checkpoint import check_unused

    scenario = cli.scenario_from(args)
    problem = problem_of(scenario).name
    if args.observation and problem != "window":
        raise InputError("--observation cannot be set for this scenario's problem. Leave it out")
    observation: Any = (args.observation or "lookahead") if problem == "window" else problem
    check_unused(args.out)
    description = describe("shared", observation, WIDTH, [scenario])
    with ray_connection(args.ray):
        algorithm = ppo_config(scenario, observation, args.runners).build_algo()
        save_description(description, args.out)
        for iteration in range(1, args.iterations + 1):
            sampled = algorithm.train().get("env_runners", {})  # absent if no runner answered
            network = algorithm.get_module().network
            agent = Agent(description, network if problem == "window" else network.actor)
            save_weights(agent, args.out / LAST_FILE, {"iterations": iteration})
            if (shaped_mj := sampled.get("episode_return_mean")) is not None:
                print(f"iteration {iteration}: shaped return {shaped_mj:.2f} mJ", file=sys.stderr)
        algorithm.stop()
    names = [*evaluation_of(problem_of(scenario)).references, f"agent:{args.out}"]
    print(evaluate(names, scenario, episodes=200 if problem == "window" else 20))
    return 0


def ppo_config(scenario: AnyScenario, observation: str, runners: int) -> Any:
    """RLlib's PPO with the masked module. ``observation`` may also be ``online`` or ``sleep``."""
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.core.rl_module.rl_module import RLModuleSpec

    from agents.adapters import rllib

    rllib.register()
    is_window = (problem := problem_of(scenario)).name == "window"
    shown = observation if is_window else "compact"
    options = {"scenario": scenario, "observation": shown, "reward": "shaped"}
    shape = {"observation": observation, "width": WIDTH, "schemes": len(scenario.template.mcs)}
    return (
        PPOConfig()
        .environment(problem.env_ids[shown], env_config=options)
        .env_runners(num_env_runners=runners, num_envs_per_env_runner=16)
        .rl_module(rl_module_spec=RLModuleSpec(rllib.MaskedModule, model_config=shape))
        .training(
            gamma=1.0 if is_window else 0.99,
            lambda_=0.9,
            lr=2e-3,
            train_batch_size_per_learner=2048,
            minibatch_size=256,
            num_epochs=2,
            vf_clip_param=1e3,
            grad_clip=0.5,
            entropy_coeff=0.0 if is_window else 0.03,
            use_kl_loss=False,
        )
        .debugging(seed=0)
    )


if __name__ == "__main__":
    sys.exit(cli.run(main))
