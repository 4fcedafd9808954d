"""Write one instance of a scenario as a JSON file."""

import sys
from collections.abc import Sequence

from eadra_env.core.streams import STREAMS
from eadra_env.interface import cli
from eadra_env.interface.problems import save_instance


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra export", __doc__)
    parser.add_source()
    parser.add_seed("its seed")
    parser.add_argument("--index", type=int, default=0, metavar="K", help="which instance (0)")
    parser.add_argument("--stream", choices=STREAMS, default="evaluation", help="(evaluation)")
    parser.add_out("FILE.json", "the instance")
    args = parser.parse_args(argv)

    instance = cli.scenario_from(args).instance(args.seed, args.index, args.stream)
    cli.check_outputs([args.out], args.overwrite)
    save_instance(instance, args.out)
    print(
        f"Wrote {args.out}: {instance.devices} devices, {instance.slots} slots, "
        f"{instance.subchannels} subchannels"
    )
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
