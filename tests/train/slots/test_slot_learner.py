"""The light learner of the online and the sleep problem."""

from pathlib import Path

import numpy as np
import pytest
import torch

import train.__main__ as train
from agents import load_agent
from agents.agent import logits_of
from agents.online.light import LIFT
from agents.online.light_network import Scorer
from agents.online.sampling import play_sampled
from agents.online.scoring import ROW, Scorers, Trace
from baselines.policy import play_steps
from eadra_env import InputError, check, load_scenario
from eadra_env.interface.problems import problem_of
from eadra_env.online.assembly import loaded, log_of
from eadra_env.online.kinds import AT_RANDOM
from eadra_env.online.log import as_log
from train import curves
from train.methods import load_settings, settings_for
from train.record import Record
from train.settings import SlotSettings
from train.slots import credit
from train.slots.learner import SlotLearner
from train.validation import SleepValidation

SMALL = {"devices": 4, "duration_s": 0.3}


def learner(scenario, **settings):
    return SlotLearner(settings_for(scenario, settings), scenario)


def played(agent, instance, rows=20_000):
    """The compiled play's engine and trace."""
    engine, trace = (
        loaded(instance, agent.timers(instance)),
        Trace.new(rows, agent.description.observation),
    )
    scorers, rng = Scorers.of(agent.weights()), np.random.default_rng(0)
    count, _ = play_sampled(engine, scorers, trace, rng, True)
    return engine, Trace(*(part[:count] for part in trace))


def options_of(agent, instance):
    """Of the environment that it plays in."""
    drx = agent.timers(instance)
    return {"observation": agent.description.env_observation} | ({"drx": drx} if drx else {})


def chain(*rows):
    """From (device, slot), where each row is a choice of its own."""
    made = np.zeros(len(rows), ROW)
    made["owner"], made["slot"] = np.transpose(rows)
    made["end"] = np.arange(len(rows)) + 1
    return made


@pytest.mark.parametrize("problem", [pytest.param("online", marks=pytest.mark.slow), "sleep"])
def test_runs_repeat_on_any_threads_resume_and_are_drawn(command, problem):
    arguments = ["--scenario", f"{problem}-live", "--set", "devices=4", "duration_s=0.3"]
    arguments += ["--validation-episodes", 2, "--final-episodes", 0]
    assert command(train, *arguments, "--steps", 5000, "--seeds", 0, 1, "--out", "a")[0] == 0
    assert command(train, *arguments, "--steps", 5000, "--threads", 2, "--out", "b")[0] == 0
    digests = [load_agent(run).digest() for run in ("a/seed-0", "b", "a/seed-1")]
    assert digests[0] == digests[1] != digests[2]
    more = ["--steps", 12_000, "--final-episodes", 1]
    status, output, _ = command(train, "--resume", "--out", "b", *more)
    assert status == 0 and "agent:b" in output and Record.load(Path("b")).steps >= 12_000
    assert load_agent("b/last.safetensors").digest() != digests[1]
    assert command(curves, "a", "b", "--out", "curves.png")[0] == 0


@pytest.mark.slow
def test_it_learns_to_sleep_from_nothing():
    torch.set_num_threads(1)
    scenario = load_scenario("sleep-live", devices=6, duration_s=0.6, load=0.2)
    untrained = learner(scenario, envs=4, batch_size=512)
    validation = SleepValidation(scenario, 6)
    assert validation(untrained.agent)["ratio_to_planner"] > 3
    untrained.start(0, None)
    for used in np.linspace(0, 1, 80):
        untrained.update(used)
    assert validation(untrained.agent)["ratio_to_planner"] < 1.4


@pytest.mark.parametrize(
    "scenario",
    [
        pytest.param(load_scenario("online-live", **SMALL), marks=pytest.mark.slow),
        load_scenario("sleep-live", **SMALL),
        load_scenario("sleep-game", skip_slots=(20, 4), **SMALL),
        load_scenario("sleep-mixed", duration_s=1.5),
    ],
    ids=lambda scenario: scenario.name,
)
def test_training_scores_what_the_agent_scores(scenario):
    """The compiled play's actions are made again in the environment, and scored there."""
    agent, instance = load_agent(problem=problem_of(scenario).name), scenario.instance(0)
    _, trace = played(agent, instance)
    env = problem_of(scenario).env_type(instance=instance, **options_of(agent, instance))
    observation, kinds = env.reset()[0], (env.action_space.n - 1) // scenario.devices
    compared = 0
    for r, (row, scores) in enumerate(zip(trace.rows, trace.scores, strict=True)):
        if env.batch.slot(0) < row.slot:
            observation = env.step(env.action_space.n - 1)[0]
        logits = logits_of(agent.description, agent.weights(), observation[None], 0)[0]
        count = len(scenario.skip_slots) if row.is_skip else 1
        scores, found = scores[:count], logits[kinds * row.owner + row.is_skip :][:count]
        if kinds > 1:
            lifted = LIFT * scores / (LIFT + abs(scores)) if row.is_skip else LIFT + scores
            scores = np.where(scores > 0, lifted, scores)
        assert found == pytest.approx(scores, abs=2e-3)
        compared += 1
        choice = trace.rows[trace.rows["end"] == row.end]
        for taken in choice[choice["taken"] > 0] if r + 1 == row.end else ():
            observation = env.step(kinds * taken.owner + taken.taken * taken.is_skip)[0]
    assert compared > 200


@pytest.mark.parametrize("version", ["online-v2", "sleep-v1", "sleep-v3"])
def test_greedy_play_takes_the_highest_legal_logit(version):
    agent = load_agent(version)
    instance = load_scenario(f"{agent.description.problem}-live", **SMALL).instance(0)

    def by_logits(observation, mask, slot):
        logits = logits_of(agent.description, agent.weights(), observation[None], 0)[0]
        action = np.where(mask, logits, -np.inf).argmax()
        assert agent.act(observation, mask) == action
        return action

    stepped = as_log(play_steps(by_logits, instance, **options_of(agent, instance))[0])
    solved = as_log(agent.solve(instance))
    assert len(solved.allocation) > 100 and np.array_equal(stepped.allocation, solved.allocation)
    assert np.array_equal(stepped.commands, solved.commands)


def test_the_best_of_several_rollouts_repeats_and_is_no_worse_than_the_greedy_one():
    agent, scenario = load_agent(problem="sleep"), load_scenario("sleep-live", **SMALL)
    instances = [scenario.instance(0, k) for k in range(6)]
    greedy, best, again = (
        np.array([s.cost_j for s in map(check, instances, agent.solve_many(instances, k))])
        for k in (1, 8, 8)
    )
    assert (best <= greedy).all() and (best < greedy).any() and (best == again).all()


def test_the_order_of_the_skips_does_not_matter():
    agent, scenario = load_agent(problem="sleep"), load_scenario("sleep-live", **SMALL)
    logs = [
        agent.solve(scenario.replace(skip_slots=s).instance(0))
        for s in ((10, 30, 50), (50, 10, 30))
    ]
    assert len(logs[0].commands) > 10 and np.array_equal(logs[0].commands, logs[1].commands)


def test_an_episode_that_fills_the_trace_is_cut_short():
    instance = load_scenario("sleep-live", **SMALL).instance(0)
    engine, trace = played(load_agent(problem="sleep"), instance, rows=50)
    assert 40 < len(trace.rows) <= 50 and engine.state.episode["slot"][0] < instance.slots


@pytest.mark.parametrize("fields", [{"skip_slots": ()}, {"devices": 1}, {"tdd_pattern": "DDDDU"}])
def test_unusual_cells_train(fields):
    untrained = learner(load_scenario("sleep-live", **SMALL | fields), envs=2)
    before = untrained.agent.digest()
    untrained.start(0, None)
    for used in (0, 0.5):
        untrained.update(used)
    assert all(np.isfinite(array).all() for array in untrained.agent.weights().values())
    assert untrained.agent.digest() != before


@pytest.mark.parametrize(
    ("fields", "slots"),
    [
        ({"deadline_s": 0.1}, 500),
        ({"deadline_s": 0.025, "frames_per_s": 20}, 500),
        ({"deadline_s": 0.025, "frames_per_s": 20, "drop_late": True}, 125),
    ],
)
def test_a_device_looks_ahead_to_the_frames_that_a_backlog_would_delay(fields, slots):
    scenario = load_scenario("sleep-live", **SMALL | fields)
    budgets = np.full(scenario.devices, scenario.deadline_slots)
    found = credit.discounts_of(loaded(scenario.instance(0)), budgets)
    assert 1 / (1 - found) == pytest.approx([slots] * scenario.devices)


def test_a_device_answers_for_others_only_while_it_is_awake():
    # Device 0 sleeps from slot 1 to slot 9. Device 1 pays 2 in slot 0, and 5 meanwhile.
    rows = chain((0, 0), (1, 0), (1, 1), (1, 4), (1, 5), (0, 9))
    excess, last, values = (
        np.array([0, 0, 2, 2, 7, 3.0]),
        np.array([4, 7.0]),
        np.zeros((6, 2), "f4"),
    )
    none, ones = np.full(6, -1), np.ones(2)
    found = credit.advantages_of(rows, values, none, excess, last, 10, ones, ones)
    assert found[:, credit.OWN].tolist() == [-4, -7, -5, -5, 0, -1]
    assert found[0, credit.OTHERS] == -2
    cut_short = credit.advantages_of(rows, values, none, excess, last, -1, ones, ones)
    assert cut_short[[0, 5], credit.OWN].tolist() == [-3, 0]
    # If its block comes again in slot 5, it also answers for what comes to light there.
    retried = np.array([5, *none[1:]])
    found = credit.advantages_of(rows, values, retried, excess, last, 10, ones, ones)
    assert found[0, credit.OTHERS] == -2 - 5


@pytest.mark.parametrize("preset", ["sleep-voice", "sleep-mixed"])
def test_the_devices_share_what_the_station_spends_on_them(preset):
    instance = load_scenario(preset, duration_s=2).instance(0)
    engine, trace = played(load_agent(problem="sleep"), instance, rows=100_000)
    each_j = credit.added_costs_j(engine, trace.rows, np.full(instance.devices, np.inf))[1]
    idle_j = engine.meter.least[-1] * instance.slot_duration_s * instance.station_weight_w
    spent_j = check(instance, log_of(engine, 0)).station_cost_j - idle_j
    is_file = [own.kind in AT_RANDOM for own in instance.device_terms]
    assert each_j[np.logical_not(is_file)].sum() <= spent_j and each_j.min() >= 0
    assert any(is_file) or each_j.sum() == pytest.approx(spent_j, rel=0.2)


@pytest.mark.slow
def test_it_learns_which_timers_suit_calls():
    torch.set_num_threads(1)
    scenario = load_scenario("sleep-voice", devices=12, duration_s=0.6)
    untrained = learner(scenario, envs=8, batch_size=256)
    assert untrained.agent.timers(scenario).each[0].offsets == "staggered"
    untrained.start(0, None)
    for used in np.linspace(0, 1, 40):
        untrained.update(used)
    assert untrained.agent.timers(scenario).each[0].offsets == "aligned"


def test_the_compact_observation_gives_an_agent_without_timers():
    scenario = load_scenario("sleep-live", **SMALL)
    agent = learner(scenario, observation="compact").agent
    assert agent.description.observation == "sleep" and agent.timers(scenario) is None
    with pytest.raises(InputError, match="only commanded sleep"):
        learner(load_scenario("online-live", **SMALL), observation="extended")


def test_with_one_advantage_the_pulls_are_the_softmax_gradient():
    rows, scores = chain((0, 0), (1, 0), (2, 0)), torch.tensor([0.3, -1, 2.0], requires_grad=True)
    log_chances = torch.cat([scores, torch.zeros(1)]).log_softmax(0)
    entropy = -(log_chances.exp() * log_chances).sum()
    (1.5 * log_chances[1] + 0.2 * entropy).backward()
    rows["end"], rows["taken"][1], rows["entropy"] = 3, 1, entropy.item()
    chances = np.pad(log_chances.detach().exp().numpy()[:3, None], ((0, 0), (0, 2)))
    pulls = credit.pulls_of(rows, chances, np.full(3, 1.5, "f4"), 0.2)
    assert pulls[:, 0] == pytest.approx(scores.grad.numpy(), abs=1e-5)


def test_whitening_again_keeps_the_scores():
    torch.manual_seed(0)
    scorer, inputs = Scorer(5, 8), torch.rand(500, 5).cumsum(1)
    torch.nn.init.normal_(scorer.score.weight)
    before = scorer(inputs)
    scorer.whiten(inputs)
    assert torch.allclose(scorer(inputs), before, atol=1e-4)
    assert torch.allclose(scorer.white(inputs).T.cov(), torch.eye(5), atol=0.15)


def test_variants_follow_their_tables_and_the_seed():
    vary = [{"chance": 0.25, "devices": [2, 3]}, {"stalls_per_s": [1], "stall_s": [0.1, 0.3]}]
    mixed = [load_scenario(name, **SMALL) for name in ("sleep-live", "sleep-game")]
    first, again, other = (
        SlotSettings(vary=vary, seed=s).varied_scenarios(mixed) for s in (0, 0, 1)
    )
    assert first == again != other and {v.stall_s for v in first} == {0.1, 0.3}
    assert 30 < sum(v.devices < 4 for v in first) < 70
    assert [v.frames_per_s for v in first[:4]] == [30, 60, 30, 60]
    some = SlotSettings(vary=[{"bases": "sleep-game", "devices": [2]}]).varied_scenarios(mixed)
    assert [v.devices for v in some[:4]] == [4, 2, 4, 2]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("devices = 4", "must be a list"),
        ("chance = 2\ndevices = [4]", "from 0 to 1"),
        ("chance = 0.5", "no field"),
        ("devises = [4]", "vary[0]: unknown"),
        ("chance = 0.0001\ndevices = [4, -1]", "vary[0]: devices"),
        ('bases = ["sleep-lve"]\ndevices = [4]', "Did you mean 'sleep-live'"),
        ("bases = []\ndevices = [4]", "bases"),
        ('sleep_control = ["foreseen"]', "another problem"),
    ],
)
def test_a_wrong_table_is_refused(refused, table, words):
    Path("t.toml").write_text(f'format = "eadra-training/2"\n[[vary]]\n{table}\n')
    assert words in refused(train, "--config", "t.toml", "--scenario", "sleep-live", "--out", "run")
    assert not Path("run").exists()


def test_only_this_learner_takes_variants():
    asked = {"vary": [{"devices": [4]}]}
    assert settings_for(load_scenario("online-live"), asked).network == "light"
    for preset, given in (("small", asked), ("online-live", asked | {"network": "mlp"})):
        with pytest.raises(InputError, match="vary cannot be set"):
            settings_for(load_scenario(preset), given)


@pytest.mark.parametrize("recipe", ["online", "sleep"])
@pytest.mark.slow
def test_a_recipe_is_repeatable_and_meets_odd_traffic_but_no_file(recipe):
    asked, name = load_settings(recipe)
    settings = settings_for(load_scenario(name), asked)
    varied = settings.varied_scenarios(settings.training_scenarios(load_scenario(name)))
    assert settings.steps and not any(v.traffic or v.channels for v in varied)
    assert any(v.bunch_s for v in varied) and any(v.stalls_per_s for v in varied)


def test_closing_trials_change_only_the_choice_of_timers(monkeypatch):
    monkeypatch.setattr("train.slots.timers._LAST_STEPS", 5)
    vary = [{"deadline_s": [0.02, 0.05]}]
    closing = learner(load_scenario("sleep-live", **SMALL), timer_trials=3, vary=vary, variants=2)
    before = {name: array.copy() for name, array in closing.agent.weights().items()}
    closing.start(100_000, None)
    closing.finish()
    moved = {
        name for name, array in closing.agent.weights().items() if (array != before[name]).any()
    }
    assert {name.split(".")[0] for name in moved} == {"timers"}
