"""PPO for eadra's online and sleep problems, in one file. Copy it, and change it.

    python -m train.single_file --scenario online-live --minutes 3
    python -m train.single_file --scenario sleep-live --minutes 10

It learns from nothing, through Gymnasium's vector API alone, and ends by comparing its greedy play
with the rules. Three things set it apart from a textbook PPO:

- Illegal actions are masked.
- One small network scores every device, so what is learned on one is learned on all.
- The reward is ``shaped``. It ranks policies as the cost does, but tells of a choice much sooner.
"""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import torch
from safetensors.torch import load_file, save_file
from torch import Tensor, nn

import baselines
import eadra_env


@dataclass
class Args:
    """Each is a flag."""

    scenario: str = "online-live"  # a preset, or a scenario file
    minutes: float = 3.0  # of training
    steps: int = 0  # if given, the budget in place of minutes; one seed then gives one result
    seed: int = 0
    out: str = ""  # a new file for the weights, which `load` reads
    episodes: int = 50  # of the closing comparison
    envs: int = 128  # played side by side
    rollout_steps: int = 64  # of each, between updates
    batch_size: int = 512
    width: int = 32  # of the hidden layers
    learning_rate: float = 0.004  # falls to zero
    entropy_weight: float = 0.1  # falls to zero. With much less, long sleeps are never tried again
    discount: float = 0.99
    gae_lambda: float = 0.9
    clip_range: float = 0.2
    reward_scale: float = 0.25  # from mJ, so that values are near 1


class Agent(nn.Module):
    """An actor and a critic for any number of devices.

    An observation is a row for each device, and then the station's fields. Each device has the
    same ``kinds`` of action: a grant, and in the sleep problem three skips. The last action
    closes the slot.
    """

    def __init__(self, sleeps: bool, width: int) -> None:
        super().__init__()
        self.layout = eadra_env.SLEEP_LAYOUT if sleeps else eadra_env.ONLINE_LAYOUT
        self.kinds = 4 if sleeps else 1
        row, station = len(self.layout.device), len(self.layout.station)
        hidden = nn.Sequential(
            nn.Linear(row + station, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
        )
        scores = nn.Linear(row + station + width, self.kinds)
        self.actor = nn.ModuleDict({"hidden": hidden, "scores": scores})
        inputs = {"row": nn.Linear(row, width, bias=False), "station": nn.Linear(station, width)}
        self.critic = nn.ModuleDict({**inputs, "value": nn.Linear(width, 1)})
        for parameter in scores.parameters():
            nn.init.zeros_(parameter)  # at first, every legal action is as likely as any other

    def log_probs(self, observations: Tensor, masks: Tensor) -> Tensor:
        """Shape (batch, actions). Closing the slot scores 0, so the others must score above it."""
        rows, _, station = self.layout.split(observations, 0)
        legal = masks[:, :-1].unflatten(1, (-1, self.kinds))
        env, device = legal.any(2).nonzero(as_tuple=True)  # most are asleep, or have no data
        fields = 2 * torch.cat([rows[env, device], station[env]], 1) - 1
        scores = self.actor["scores"](torch.cat([fields, self.actor["hidden"](fields)], 1))
        logits = torch.zeros(legal.shape).index_put((env, device), scores)
        logits = nn.functional.pad(logits.flatten(1), (0, 1))
        return logits.masked_fill(~masks, -1e9).log_softmax(1)

    def values(self, observations: Tensor) -> Tensor:
        """Shape (batch,). The cost is a sum over the devices, and so is its estimate."""
        rows, _, station = self.layout.split(observations, 0)
        hidden = self.critic["row"](rows.contiguous()) + self.critic["station"](station)[:, None]
        return self.critic["value"](hidden.relu().sum(1))[:, 0]

    @torch.no_grad()
    def act(self, observation: np.ndarray, mask: np.ndarray) -> int:
        """The most likely action. This is a policy, as ``baselines.evaluate`` takes one."""
        log_probs = self.log_probs(torch.tensor(observation)[None], torch.tensor(mask)[None])
        return int(log_probs.argmax())


def load(path: str | Path) -> Callable[[np.ndarray, np.ndarray], int]:
    """The policy, of (observation, mask), whose weights ``--out`` wrote to ``path``."""
    torch.set_num_threads(1)  # more only slow it down
    weights = load_file(path)
    agent = Agent(len(weights["actor.scores.bias"]) > 1, len(weights["critic.station.bias"]))
    agent.load_state_dict(weights)
    return agent.act


class Rollout(NamedTuple):
    """What an update learns from. Each has one entry for each step of each environment."""

    observations: Tensor
    masks: Tensor
    actions: Tensor
    log_probs: Tensor
    advantages: Tensor
    returns: Tensor


class Collector:
    """Plays on, from rollout to rollout."""

    def __init__(self, envs: gym.vector.VectorEnv[Any, Any, Any], args: Args) -> None:
        self.envs, self.args = envs, args
        self.observation, self.info = envs.reset(seed=args.seed * args.envs)
        self.costs_j: list[float] = []  # of the episodes that have ended

    @torch.no_grad()
    def collect(self, agent: Agent) -> Rollout:
        """Sample actions for ``rollout_steps``, and work out their advantages by GAE."""
        args, played = self.args, []
        for _ in range(args.rollout_steps):
            seen = torch.from_numpy(self.observation)
            masks = torch.from_numpy(self.info["action_mask"]).bool()
            log_probs = agent.log_probs(seen, masks)
            actions = torch.multinomial(log_probs.exp(), 1)[:, 0]
            self.observation, reward, terminated, truncated, self.info = self.envs.step(
                actions.numpy()
            )
            # Every frame is due before its episode ends, so a truncated one has no more to come.
            if (ended := terminated | truncated).any():
                self.costs_j.extend(self.info["final_info"]["cost_j"][ended])
            chosen = log_probs.gather(1, actions[:, None])[:, 0]
            outcome = torch.tensor(reward * args.reward_scale).float(), torch.tensor(~ended)
            played.append((seen, masks, actions, chosen, agent.values(seen), *outcome))
        *steps, values, rewards, goes_on = map(torch.stack, zip(*played, strict=True))

        advantages, advantage = torch.zeros_like(values), torch.zeros(args.envs)
        next_value = agent.values(torch.from_numpy(self.observation))
        for t in reversed(range(args.rollout_steps)):
            later = args.discount * goes_on[t] * (next_value + args.gae_lambda * advantage)
            advantages[t] = advantage = rewards[t] + later - values[t]
            next_value = values[t]
        scaled = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        return Rollout(*(part.flatten(0, 1) for part in (*steps, scaled, advantages + values)))


def loss_of(agent: Agent, batch: Rollout, clip_range: float, entropy_weight: float) -> Tensor:
    """PPO's clipped objective, the entropy bonus, and the critic's error."""
    log_probs = agent.log_probs(batch.observations, batch.masks)
    ratio = (log_probs.gather(1, batch.actions[:, None])[:, 0] - batch.log_probs).exp()
    clipped = ratio.clamp(1 - clip_range, 1 + clip_range)
    gain = torch.min(ratio * batch.advantages, clipped * batch.advantages).mean()
    entropy = -(log_probs.exp() * log_probs).sum(1).mean()
    error = nn.functional.mse_loss(agent.values(batch.observations), batch.returns)
    return error - gain - entropy_weight * entropy


def train(args: Args, sleeps: bool) -> Agent:
    """Learn until the budget is used."""
    torch.manual_seed(args.seed)
    torch.set_num_threads(1)  # the network is too small to gain from more
    envs = gym.make_vec(
        "eadra/DownlinkSleep-v0" if sleeps else "eadra/DownlinkOnline-v0",
        args.envs,
        scenario=args.scenario,
        reward="shaped",
        autoreset_mode="SameStep",
    )
    agent, collector = Agent(sleeps, args.width), Collector(envs, args)
    optimiser = torch.optim.Adam(agent.parameters(), betas=(0.9, 0.99), fused=True)
    collector.collect(agent)  # on a new machine this compiles the environment, before the clock

    started, steps, left = time.monotonic(), 0, 1.0  # that share of the budget
    cpu_started = time.process_time()
    while left > 0:
        rollout = collector.collect(agent)
        optimiser.param_groups[0]["lr"] = args.learning_rate * left
        for indices in torch.randperm(len(rollout.actions)).split(args.batch_size):
            batch = Rollout(*(part.index_select(0, indices) for part in rollout))
            optimiser.zero_grad()
            loss_of(agent, batch, args.clip_range, args.entropy_weight * left).backward()
            for network in (agent.actor, agent.critic):
                nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimiser.step()

        steps, seconds = steps + len(rollout.actions), time.monotonic() - started
        left = 1 - (steps / args.steps if args.steps else seconds / 60 / args.minutes)
        if len(collector.costs_j) >= args.envs:
            cost_mj = 1e3 * np.mean(collector.costs_j)
            print(f"{seconds:4.0f} s, {steps:,} steps: an episode costs {cost_mj:,.0f} mJ")
            collector.costs_j.clear()
    envs.close()
    steps += args.envs * args.rollout_steps  # those before the clock count too
    cpu_minutes = (time.process_time() - cpu_started) / 60
    print(f"Trained for {steps:,} steps, in {cpu_minutes:.1f} CPU minutes")
    return agent


def main(argv: Sequence[str] | None = None) -> int:
    """Train, and compare with the rules on episodes that training has never seen."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name, default in asdict(Args()).items():
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, type=type(default), default=default, help=f"({default})")
    args = Args(**vars(parser.parse_args(argv)))
    for name, value in asdict(args).items():
        may_be_zero = name in ("steps", "seed", "entropy_weight", "gae_lambda")
        most = 4096 if name in ("envs", "rollout_steps", "width") else 10**10
        if not isinstance(value, str) and not (0 < value <= most or (value == 0 and may_be_zero)):
            parser.error(f"{name} cannot be {value}" + f"; the limit is {most:,}" * (value > most))
    if args.out and (Path(args.out).exists() or not Path(args.out).parent.is_dir()):
        parser.error(f"{args.out} must be a new file, in a folder that exists")
    try:
        scenario = eadra_env.load_scenario(args.scenario)
        if not isinstance(scenario, eadra_env.OnlineScenario):
            parser.error(f"{args.scenario} is one window. Give online-live or sleep-live")
        agent = train(args, sleeps := scenario.sleep_control == "commanded")
        if args.out:  # a crash leaves no half of a file, and a link replaces no other run's
            save_file(agent.state_dict(), part := Path(f"{args.out}.{time.time_ns()}.part"))
            Path(args.out).hardlink_to(part)
            part.unlink()
    except (eadra_env.InputError, OSError) as error:
        parser.error(str(error))
    rules = ["cdrx-command", "planner"] if sleeps else ["index"]
    policies = {"ppo": agent.act, **{rule: rule for rule in rules}}
    results = baselines.evaluate(policies, scenario, episodes=args.episodes)
    print(results)
    for rule in rules:
        ratio = results["ppo"][f"ratio_to_{rule.replace('-', '_')}"]
        print(f"ppo costs {ratio['value']:.3f} x {rule}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
