"""How policies are compared on the sleep problem."""

from dataclasses import replace

from baselines import online
from baselines.online.in_ns3 import NS3
from baselines.sleep import built_in, scores, tables
from baselines.sleep.policies.named import ARGUMENTS
from baselines.sleep.policies.rules import NAMES

EVALUATION = replace(
    online.EVALUATION,
    results_format="eadra-sleep-results/2",
    mixed_format="eadra-sleep-results/2",
    withdrawn={
        "eadra-sleep-results/1": "These figures are withdrawn. They are of a phone that was not "
        "the standard's, and that flattered skip commands. Measure them again."
    },
    headline=(*online.EVALUATION.headline, "station_power"),
    run_fields=scores.RUN_FIELDS,
    log_fields=scores.LOG_FIELDS,
    policies=built_in.RULES.policies,
    fitted=built_in.RULES.fitted,
    check_agent=built_in.RULES.check_agent,
    from_file=built_in.RULES.from_file,
    with_timers=built_in.with_timers,
    timer_arguments=ARGUMENTS,
    defaults=built_in.RULES.defaults,
    references=scores.REFERENCES,
    score=scores.score,
    summarise=scores.summarise,
    describe=tables.describe,
    tables=tables.tables,
    notes=tables.notes,
    # ns-3's own schedulers know nothing of sleep.
    simulators={
        "ns3": NS3._replace(
            policies={}, defaults=(*NAMES, "agent"), references=scores.REFERENCES[:2]
        )
    },
    example_caption="A lane is a device. Orange is listening with nothing to receive, which wastes "
    "energy. A red line is data that waits for a sleeper, which uses up its deadline.",
)
