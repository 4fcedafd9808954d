"""What every command shares: parsing options, choosing a scenario, and reporting errors."""

import argparse
import io
import os
import sys
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NoReturn, get_args, get_origin

from numba.core import event

from eadra_env.core.errors import InputError, unknown
from eadra_env.core.validation import Model, whole, without_repeats
from eadra_env.interface.problems import (
    PROBLEMS,
    AnyScenario,
    field_names,
    load_online,
    load_scenario,
    preset_names,
    problem_of,
)
from eadra_env.io.channels.options import KINDS, ChannelOptions
from eadra_env.io.channels.reading import read_channels
from eadra_env.io.files import PathLike, claimed
from eadra_env.online.kinds import KINDS as SERVICES
from eadra_env.online.scenario import OnlineScenario

_FILE_OPTIONS = {name: model for p in PROBLEMS for name, model in p.file_options.items()}
MANY: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
_CLAIMS = ExitStack()


class Parser(argparse.ArgumentParser):
    """An argument parser whose errors are `InputError`s, worded like all the others."""

    def __init__(self, command: str, description: str | None) -> None:
        super().__init__(prog=command, description=description, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        """Raise instead of printing the usage."""
        if message.startswith("unrecognized arguments: --"):
            flag = message.split()[2].partition("=")[0]
            field = flag.removeprefix("--").replace("-", "_")
            if "--set" in self._option_string_actions and field in field_names():
                raise InputError(f"{field} is a field of the scenario: give --set {field}=VALUE")
            raise unknown("option", flag, [f for f in self._option_string_actions if f != "-h"])
        raise InputError(f"{message}. See --help")

    def add_model(
        self,
        title: str,
        model: type[Model],
        prefix: str = "",
        skip: Iterable[str] = (),
        defaults: Mapping[str, object] | None = None,
    ) -> None:
        """Add a flag for each field of ``model``. The model converts and checks the values.

        The help shows ``defaults`` in place of the model's own.
        """
        group = self.add_argument_group(title)
        for name, field in model.model_fields.items():
            if name not in skip:
                default = (defaults or {}).get(name, field.default)
                shown = not field.is_required() and default not in (None, ())
                text = f"{field.description}" + (f" (default: {default})" if shown else "")
                flag = f"--{prefix}{name}".replace("_", "-")
                if any(get_origin(kind) is dict for kind in get_args(field.annotation)):
                    group.add_argument(flag, nargs="+", action="extend", metavar="A=B", help=text)
                else:
                    group.add_argument(flag, metavar=name.split("_")[-1].upper(), help=text)

    def add_source(self, default: str = "paper") -> None:
        """Add the options that choose a scenario."""
        group = self.add_argument_group("scenario")
        group.add_argument(
            "--scenario",
            metavar="NAME|FILE.toml",
            help=f"{', '.join(preset_names())} (default: {default})",
        )
        group.add_argument("--set", metavar="KEY=VALUE", help="change scenario fields", **MANY)
        kinds = f"the devices of each, among {', '.join(SERVICES)} (on sleep-mixed)"
        group.add_argument("--services", metavar="KIND=N", help=kinds, **MANY)
        group.add_argument("--channels", metavar="FILE", help="your own channel files", **MANY)
        group.add_argument("--channel-kind", metavar="KIND", help=", ".join(KINDS))
        self.add_model("channel files", ChannelOptions, "channel_", skip=["kind"])
        for field, model in _FILE_OPTIONS.items():
            group.add_argument(f"--{field}", metavar="FILE", help=f"your own {field} files", **MANY)
            self.add_model(f"{field} files", model, f"{field}_")

    def add_count(
        self, flag: str, default: int | None, what: str = "", least: int = 1, **options: Any
    ) -> None:
        """Add a flag for a whole number. Its help ends with any ``default``."""
        text = what if default is None else f"{what} ({default})".strip()
        options.setdefault("metavar", "N")
        self.add_argument(
            flag, action=_Whole, const=least, type=int, default=default, help=text, **options
        )

    def add_seed(self, what: str = "their seed") -> None:
        """Add ``--seed``."""
        self.add_count("--seed", 0, what, least=0, metavar="S")

    def add_out(self, metavar: str, what: str) -> None:
        """Add ``--out`` and ``--overwrite``, for a command that writes one file."""
        self.add_argument("--out", type=Path, required=True, metavar=metavar, help=what)
        self.add_overwrite()

    def add_overwrite(self) -> None:
        """Add the flag that `check_outputs` asks for."""
        self.add_argument("--overwrite", action="store_true", help="replace existing output")


class _Whole(argparse.Action):
    """Its ``const`` is the least that each number may be."""

    def __call__(self, parser: Any, args: Any, given: Any, flag: str | None = None) -> None:
        for number in given if self.nargs else [given]:
            whole(str(flag), number, self.const)
        setattr(args, self.dest, given)


def given_fields(args: argparse.Namespace, model: type[Model], prefix: str = "") -> dict[str, Any]:
    """The fields of ``model`` that the command line sets."""
    values = {name: getattr(args, prefix + name, None) for name in model.model_fields}
    return {name: value for name, value in values.items() if value is not None}


def source_given(args: argparse.Namespace) -> bool:
    """Whether any option of `Parser.add_source` is used."""
    channel_options = given_fields(args, ChannelOptions, "channel_")
    named = args.scenario or args.set or args.services
    return bool(named or args.channels or channel_options or _tables(args))


def scenario_from(args: argparse.Namespace, default: PathLike = "paper") -> AnyScenario:
    """Build the scenario that the options describe, and say what its channel files hold."""
    changes = dict(map(_assignment, args.set)) | _tables(args)
    options = given_fields(args, ChannelOptions, "channel_")
    if args.channels and "kind" not in options:
        raise InputError(f"--channels needs --channel-kind: {', '.join(KINDS)}")
    if args.channels:
        changes["channels"] = read_channels(args.channels, **options)
    elif options:
        raise InputError(f"--channel-{next(iter(options)).replace('_', '-')} needs --channels")
    if args.services:
        changes["services"] = without_repeats(list(map(_count, ",".join(args.services).split(","))))
        default = "sleep-mixed" if default in preset_names() else default
    scenario = load_scenario(args.scenario or default, **changes)
    if summary := problem_of(scenario).summarise(scenario):
        print(summary, file=sys.stderr)
    return scenario


def online_from(args: argparse.Namespace, default: str) -> OnlineScenario:
    """`scenario_from`, for a command that takes no window."""
    return load_online(scenario_from(args, default))


def check_outputs(paths: Iterable[PathLike | None], overwrite: bool) -> None:
    """Fail before any work is done if an output could not be written, or would replace a file.

    The outputs are then this command's alone, until `run` ends.
    """
    _CLAIMS.close()  # an earlier command's, if its main was called without `run`
    named = set()
    for path in filter(None, paths):
        if Path(path).resolve() in named:
            raise InputError(f"{path} is named for two outputs")
        named.add(Path(path).resolve())
        _CLAIMS.enter_context(claimed(path))
        if Path(path).exists() and Path(path).stat().st_size and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or give --overwrite")


def run(main: Callable[[Sequence[str] | None], int], argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input gives one message and status 2; Ctrl-C gives status 130."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that its encoding lacks
    try:
        with _CLAIMS, event.install_listener("numba:compile", _CompileNotice()):
            status = main(argv)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status


def _tables(args: argparse.Namespace) -> dict[str, object]:
    """What a scenario file would say for ``--traffic`` and the like."""
    tables: dict[str, object] = {}
    for field, model in _FILE_OPTIONS.items():
        options = given_fields(args, model, f"{field}_")
        if files := getattr(args, field):
            tables[field] = {"files": files, **options}
        elif options:
            raise InputError(f"--{field}-{next(iter(options)).replace('_', '-')} needs --{field}")
    return tables


def _count(text: str) -> tuple[str, str]:
    name, _, devices = text.rpartition("=")
    if not name:
        raise InputError(f"--services takes KIND=DEVICES, such as voice=8 video=4, not {text!r}")
    return name.strip(), devices


def _assignment(text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, such as devices=20, not {text!r}")
    key = key.strip().lower().replace("-", "_")
    if key == "channels":
        raise InputError("choose channels with --channels, not --set")
    try:
        return key, value if key == "name" else tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


_COMPILING = (
    "Compiling the simulator, the policies and the checker to machine code. That can take "
    "a minute, on the first run only."
)


class _CompileNotice(event.Listener):
    """Explains the wait, once. numba sends the event only when its cache misses."""

    told = False

    def on_start(self, event: object) -> None:
        if not self.told:
            self.told = True
            print(_COMPILING, file=sys.stderr)

    def on_end(self, event: object) -> None:
        pass
