"""Fit the lte link's reports and errors to what ns-3 does on training episodes."""

import sys
from collections.abc import Sequence

from baselines.studies.fidelity.fitting import CELLS, fitted, observe
from baselines.sweep import options
from baselines.sweep.tasks import Failure, Workers, run_tasks
from eadra_env import SimulatorError
from eadra_env.interface import cli
from eadra_env.io.files import write_json
from eadra_env.ns3.build import find_ns3, program
from eadra_env.radio import lte


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study calibrate", __doc__)
    parser.add_count("--episodes", 4, f"of each of {len(CELLS)} cells")
    parser.add_out("FILE.json", f"as {lte.FIT_FILE.name}")
    options.add_workers(parser)
    args = parser.parse_args(argv)
    workers = Workers(args.jobs, args.ray)
    cli.check_outputs([args.out], args.overwrite)
    program()

    tasks = [(cell, index) for cell in range(len(CELLS)) for index in range(args.episodes)]
    samples = []
    for _, outcome in sorted(run_tasks(observe, tasks, workers, None, sys.stderr.isatty())):
        if isinstance(outcome, Failure):
            raise SimulatorError(outcome.message)
        samples.append(outcome)
    fit = {name: part.round(2).tolist() for name, part in fitted(samples)._asdict().items()}
    head = {"format": lte.FIT_FORMAT, "simulator": find_ns3().version, "episodes": len(tasks)}
    write_json(args.out, head | fit)
    print(f"Wrote {args.out}, from {sum(len(one.cqi) for one in samples):,} blocks")
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
