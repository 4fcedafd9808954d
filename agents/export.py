"""Export an agent to ONNX: observations and masks go in, and actions and masked logits come out."""

import json
import logging
import sys
import warnings
from collections.abc import Sequence

from agents.agent import Agent, logits_of
from agents.versions import newest_folder
from agents.weights import load_agent
from eadra_env.core.errors import InputError, require_extra
from eadra_env.interface import cli
from eadra_env.interface.problems import PROBLEMS, AnyInstance, problem_of
from eadra_env.io.files import PathLike, atomic_path


def export_onnx(agent: Agent, path: PathLike, instance: AnyInstance) -> None:
    """The model takes any number of observations, of the size that ``instance`` has.

    Its metadata has the agent's timers for that instance as ``drx``, if it sets any.
    """
    require_extra("onnx", "exporting to ONNX")
    import torch

    agent.check_serves(instance)
    if agent.description.observation == "timers":
        raise InputError("only an agent that plays slots can be exported, and this one sets timers")
    description, schemes = agent.description, len(instance.mcs)
    weights = {name: torch.tensor(array) for name, array in agent.weights().items()}
    env = problem_of(instance).env_type(instance=instance, observation=description.env_observation)
    observation, info = env.reset()
    named = dict(observation) if isinstance(observation, dict) else {"observation": observation}
    named["mask"] = info["action_mask"].astype(bool)

    class Greedy(torch.nn.Module):
        def forward(self, inputs: dict[str, torch.Tensor]) -> tuple[torch.Tensor, torch.Tensor]:
            logits = logits_of(description, weights, inputs.get("observation", inputs), schemes)
            logits = logits.masked_fill(~inputs["mask"], -torch.inf)
            return logits.argmax(dim=1), logits

    pairs = {name: torch.stack([torch.tensor(value)] * 2) for name, value in named.items()}
    batch = torch.export.Dim("batch")
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)  # it lists libraries that we never use
    with warnings.catch_warnings(action="ignore"):
        exported = torch.onnx.export(
            Greedy().eval(),
            kwargs={"inputs": pairs},
            input_names=list(pairs),
            output_names=["action", "logits"],
            dynamic_shapes={"inputs": {name: {0: batch} for name in pairs}},
            verbose=False,
        )
    assert exported is not None
    model = exported.model_proto
    for node in model.graph.node:
        del node.metadata_props[:]  # stack traces, with this machine's paths
    if drx := agent.timers(instance):
        model.metadata_props.add(key="drx", value=json.dumps(drx.model_dump(mode="json")))
    with atomic_path(path) as scratch:
        scratch.write_bytes(model.SerializeToString())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra export-agent", __doc__)
    parser.add_argument("run", nargs="?", metavar="DIR", help="a training run (a shipped agent)")
    parser.add_source()
    parser.add_out("FILE.onnx", "the model")
    args = parser.parse_args(argv)
    cli.check_outputs([args.out], args.overwrite)
    agent = load_agent(args.run) if args.run else None
    problem = next(p for p in PROBLEMS if agent is None or p.name == agent.description.problem)
    scenario = cli.scenario_from(args, next(iter(problem.presets)))
    agent = agent or load_agent(newest_folder(problem_of(scenario).name, scenario))
    export_onnx(agent, args.out, scenario.instance(0))
    print(f"Wrote {args.out}, for {scenario.devices} devices as in {scenario.name}")
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
