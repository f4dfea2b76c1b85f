"""The `crmlib` command. Each subcommand imports what it needs, so that start-up is quick."""

import argparse
import gc
import io
import json
import os
import signal
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from crmlib import __version__
from crmlib.errors import InputError
from crmlib.review.options import READING, Options
from crmlib.running import NotebookError, machine, review_command


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 1 if a notebook or memory fails, 2 for bad input and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot spell every column name
            stream.reconfigure(errors="backslashreplace")
    if argv is None:  # we are the program, so being told to stop should tidy up as Ctrl-C does
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the kernels do the sums, not we
        gc.set_threshold(100_000)  # most objects come from imports, and are never garbage
        # Importing nbformat would load this optional checker of web addresses, which no notebook
        # needs and which takes longer than all our other imports together.
        sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    try:
        args = _parser().parse_args(argv)
        if warning := machine.too_little_memory():
            print(f"crmlib: {warning}", file=sys.stderr)
        return args.run(args)
    except (InputError, OSError) as error:
        print(f"crmlib: {machine.of_exception(error) or error}", file=sys.stderr)
        return 2
    except NotebookError as error:
        print(f"crmlib: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("crmlib: interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if not (cause := machine.of_exception(error)):
            raise
        print(f"crmlib: {cause}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crmlib",
        description="The collective risk model: a study, and a review of your claims.",
    )
    parser.add_argument("--version", action="version", version=f"crmlib {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    run = commands.add_parser("run", help="execute notebooks and render them as pages")
    run.add_argument("notebooks", nargs="*", metavar="NN", help="notebook numbers (default: all)")
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in each chosen notebook that has it (repeatable)",
    )
    run.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the report's folder; an earlier report there is replaced whole "
        "(default: reports for the whole study, otherwise a folder in reports/runs)",
    )
    run.set_defaults(run=_run)

    review_command.add_parser(commands)

    inspect = commands.add_parser("inspect", help="show how a claims file is read, and fit nothing")
    inspect.add_argument("file", metavar="FILE", help="a claims listing: text or a workbook")
    inspect.add_argument("--json", action="store_true", help="print JSON instead of sentences")
    doubt = inspect.add_argument_group("reading the file (only needed where there is doubt)")
    for option in (option for option in fields(Options) if option.name in READING):
        doubt.add_argument(
            option.metadata["flag"],
            action="append" if option.default == () else "store",
            metavar=option.metadata["value"],
            help=option.metadata["about"].replace("%", "%%"),
        )
    inspect.set_defaults(run=_inspect)

    init = commands.add_parser("init", help="copy the notebooks and data out, to edit")
    init.add_argument("folder", type=Path, metavar="DIR", help="where to put them")
    init.set_defaults(run=_init)
    return parser


def _run(args: argparse.Namespace) -> int:
    from crmlib.running import study

    out = study.run(args.notebooks, dict(args.parameter), args.out)
    print(f"Open {out / 'index.html'}")
    return 0


def _inspect(args: argparse.Namespace) -> int:
    from crmlib.reading import describe, describe_text, read_listing
    from crmlib.reading.option_names import naming_flags

    with naming_flags():
        listing = read_listing(args.file, **{name: getattr(args, name) for name in READING})
    print(json.dumps(describe(listing), indent=2) if args.json else describe_text(listing))
    return 0


def _init(args: argparse.Namespace) -> int:
    from crmlib.running import study

    study.init(args.folder)
    print(
        f"Copied the study to {args.folder}. In that folder, `jupyter lab notebooks` opens it "
        "and `crmlib run` renders your copy."
    )
    return 0
