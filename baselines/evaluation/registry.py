"""From a policy's name to the policy."""

import re
from pathlib import Path

from agents.versions import VERSIONS, newest_folder
from baselines.adapter import adapt, agent_policy
from baselines.evaluation.arguments import WITH_ARGUMENTS, configured, imported
from baselines.evaluation.spec import evaluation_of
from baselines.policy import Policy
from baselines.saved_models import load_model
from eadra_env.core.errors import InputError, OtherProblemError, located, unknown
from eadra_env.core.problem import Problem
from eadra_env.interface.problems import PROBLEMS, load_scenario, preset_names, problem_of

NAME_PATTERNS = (
    "agent",
    "agent:PATH",
    "agent-best-of-K",
    "agent-best-of-K:PATH",
    "sb3:FILE.zip",
    "module:name[,KEY=VALUE]",
)
_TIMED = re.compile(r"([\w-]+):(\s*[\d.-].*|.*=.*)")
_STORED = re.compile(r"([\w-]+):(.+\.json)", re.IGNORECASE)
_SAVED = re.compile(r"sb3:(.*)", re.IGNORECASE | re.DOTALL)
_AGENT = re.compile(r"agent(?:-best-of-([1-9]\d{0,3}))?(?::(.+))?", re.IGNORECASE | re.DOTALL)


def get_policy(
    name: str, scenario: object = None, time_limit_s: float | None = None, tune: bool = True
) -> Policy:
    """Look up a built-in policy, load an agent, or import one.

    Args:
        name: As ``eadra eval --policies`` takes it, such as ``ea``, ``agent:DIR``,
            ``sb3:FILE.zip`` or ``mine:MyRule,v=2``.
        scenario: A preset's name, a scenario or an instance. The default is one window.
        time_limit_s: What ``exact`` may spend on an instance.
        tune: On a cell that is no preset, whether a rule tunes itself, and ``agent`` must pass
            a trial. If not, a rule has the settings of the nearest preset.
    """
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    problem = PROBLEMS[0] if scenario is None else problem_of(scenario)
    spec = evaluation_of(problem)
    built_in = spec.policies(time_limit_s, scenario)
    if policy := built_in.get(name.lower()):
        return spec.fitted(policy, scenario) if tune else policy
    if agent := _AGENT.fullmatch(name):
        if tune and not agent[2]:
            with located(name):
                spec.check_agent(scenario)
        path = agent[2] or str(newest_folder(problem.name, scenario))
        return _agent_policy(name, path, int(agent[1] or 1), problem.name).on(scenario)
    if saved := _SAVED.fullmatch(name):
        return load_model(name, Path(saved[1]).expanduser())
    if name.lower().endswith(".zip"):
        raise InputError(
            f"{name}: loading a saved model can run code. If you trust it, give sb3:{name}"
        )
    if is_module_reference(name):
        return configured(name, imported(name))
    if spec.from_file and (stored := _STORED.fullmatch(name)):
        return adapt(name, spec.from_file(stored[1].lower(), stored[2], scenario))
    if timed := timed_name(name):
        with located(name):
            if not spec.with_timers:
                raise InputError("DRX timers need commanded sleep, as in the scenario sleep-live")
            always_on = get_policy("always-on", scenario, tune=tune)
            return adapt(name, spec.with_timers(timed[1].lower(), timed[2], scenario, always_on))
    if ":" in name:
        raise InputError(f"{name}: only the rules of the online and the sleep problem have files")
    if name.lower() in preset_names():
        raise InputError(f"{name!r} is a scenario, not a policy. The policies come first")
    if name.endswith(".py"):
        raise InputError(f"{name} needs the name of the function in it, such as {name}:solve")
    if Path(name, "agent.json").exists():
        raise InputError(f"{name} is a training run: give agent:{name}")
    for simulator, known in spec.simulators.items():
        if name.lower() in known.policies:
            raise InputError(f"{name} runs only with --simulator {simulator}")
    for other in PROBLEMS:
        if name.lower() in evaluation_of(other).policies(None, None):
            raise OtherProblemError(
                f"{name!r} is a policy for {other}, and this is {problem}. Choose a scenario such "
                f"as {next(iter(other.presets))}, or a policy from: {', '.join(built_in)}"
            )
    raise unknown("policy", name, [*built_in, *NAME_PATTERNS])


def check_label(label: str, given: object, version: str, problem: Problem) -> None:
    """Refuse a label that would pass a policy off as a reference. ``version`` is the policy's."""
    spec, folded = evaluation_of(problem), label.strip().lower()
    names = [*spec.policies(None, None), *VERSIONS]
    names += [name for simulator in spec.simulators.values() for name in simulator.policies]
    is_taken = folded.partition(":")[0] in names or _AGENT.fullmatch(folded)
    named = given.strip().lower() if isinstance(given, str) else ""
    is_seed = ":" in folded and Path(named).parent == Path(folded)  # one of agent:DIR's
    is_itself = f"{named},".startswith(f"{folded},") or is_seed
    if is_taken and not (is_itself or (version and folded in ("agent", version))):
        raise InputError(f"the label {label!r} belongs to a built-in policy; choose another")


def is_module_reference(name: str) -> bool:
    """Whether `get_policy` takes ``name`` for ``module:name``."""
    has_arguments = "=" in name and WITH_ARGUMENTS.fullmatch(name)
    is_rule = not has_arguments and (_STORED.fullmatch(name) or timed_name(name))
    return ":" in name and not (_AGENT.fullmatch(name) or is_rule or _SAVED.fullmatch(name))


def timed_name(name: str) -> re.Match[str] | None:
    """No function's name begins with a digit, or has an equals sign."""
    return None if _STORED.fullmatch(name) or _SAVED.fullmatch(name) else _TIMED.fullmatch(name)


def _agent_policy(name: str, path: str, rollouts: int, problem: str) -> Policy:
    if path.isidentifier() and Path("agent.py").exists() and not Path(path).exists():
        raise InputError(f"{name} names a training run. For your own file, give agent.py:{path}")
    from agents import load_agent

    return agent_policy(name, load_agent(path, problem), rollouts)
