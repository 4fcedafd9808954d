"""How policies are compared on the online problem."""

from baselines.evaluation.spec import EvaluationSpec
from baselines.online import built_in, figures, in_ns3, scores, services, tables
from eadra_env.online.summary import load_caveats

EVALUATION = EvaluationSpec(
    results_format="eadra-online-results/1",
    mixed_format="eadra-online-results/2",
    run_fields=scores.RUN_FIELDS,
    log_fields=scores.LOG_FIELDS,
    nested_fields=scores.NESTED_FIELDS,
    service_metrics=services.METRICS,
    objective="cost_j",
    headline=("cost_j", "device_energy_j", "late_share", *tables.DELAYS, "throughput_bps"),
    episodes=100,
    chunk=5,
    policies=built_in.RULES.policies,
    fitted=built_in.RULES.fitted,
    check_agent=built_in.RULES.check_agent,
    from_file=built_in.RULES.from_file,
    defaults=built_in.RULES.defaults,
    references=scores.REFERENCES,
    remembers=True,
    score=scores.score,
    summarise=scores.summarise,
    describe=tables.describe,
    tables=tables.tables,
    notes=tables.notes,
    caveats=load_caveats,
    figures=figures.FIGURES,
    simulators={"ns3": in_ns3.NS3},
    example_caption="A lane is a device, and the darker it is, the more it costs. A policy saves "
    "energy by collecting frames and sending them in one burst, so that the device sleeps deeply.",
)
