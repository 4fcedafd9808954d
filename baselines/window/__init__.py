"""How policies are compared on the paper's one window."""

from baselines.evaluation.judge import Judge
from baselines.window import gaps, policies, scores, tables

PART = Judge(
    results_format="eadra-results/1",
    run_fields=scores.RUN_FIELDS,
    objective="device_energy_j",
    episodes=1000,
    chunk=50,
    policies=policies.built_in,
    defaults=policies.defaults,
    references=("ea", "opt-lb"),
    score=scores.score,
    complete=scores.complete,
    summarise=scores.summarise,
    describe=tables.describe,
    tables=tables.tables,
    notes=tables.notes,
    figures=gaps.figures,
    warm_up=policies.WARM_UP,
    example_caption="A colour is a device. From the top: who has each resource block, each slot's "
    "power against the limit, and the slots in which each device is awake.",
)
