"""How policies are compared on the paper's one window."""

from baselines.evaluation.spec import EvaluationSpec
from baselines.window import built_in, figures, scores, tables

EVALUATION = EvaluationSpec(
    results_format="eadra-results/1",
    run_fields=scores.RUN_FIELDS,
    log_fields=scores.LOG_FIELDS,
    objective="device_energy_j",
    headline=("feasible_share", "device_energy_j", "ratio_to_ea", "ratio_to_opt_lb"),
    episodes=1000,
    chunk=50,
    policies=built_in.policies,
    defaults=built_in.defaults,
    references=("ea", "opt-lb"),
    score=scores.score,
    complete=scores.complete,
    summarise=scores.summarise,
    describe=tables.describe,
    tables=tables.tables,
    notes=tables.notes,
    figures=figures.FIGURES,
    warm_up=built_in.WARM_UP,
    example_caption="A colour is a device. From the top: who has each resource block, each slot's "
    "power against the limit, and the slots in which each device is awake.",
)
