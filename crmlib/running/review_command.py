"""`crmlib review`: its options, and where its report goes."""

import argparse
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from crmlib.errors import InputError
from crmlib.executors import Pool
from crmlib.review import options as parameter_file
from crmlib.review.options import Options
from crmlib.running import publish
from crmlib.running.review_folder import (
    PAGE,
    PARAMETERS,
    parameter_record,
    protect_inputs,
    same_file,
)

# Each group runs from the option named here up to the first of the next.
_GROUPS = {
    "amount": "reading the listing (only needed where there is doubt)",
    "row_is": "what a row is (only needed where the file does not show it)",
    "development": "claims development",
    "threshold": "thresholds, limits and inflation",
    "exposure_path": "period and exposure",
    "frequency": "models",
    "layers": "reinsurance",
    "loading": "from expected loss to premium",
    "risk_profile_path": "exposure rating",
    "programmes": "the decision",
    "basis": "the report",
}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "review",
        help="turn a claims file into a report",
        usage="crmlib review CLAIMS [options]",
        description="Fit a claim listing, forecast next year's loss and price reinsurance layers.",
        epilog='Example: crmlib review claims.xlsx --inflation 3% --layer "30 xs 20"',
        allow_abbrev=False,
    )
    parser.add_argument("claims_path", nargs="?", metavar="CLAIMS", help="text or a workbook")
    parser.add_argument(
        "--params", type=Path, metavar="FILE", help=f"take options from a saved {PARAMETERS}"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the report's folder (default: in reports/runs)"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    for option in fields(Options)[1:]:
        if option.name in _GROUPS:
            group = parser.add_argument_group(_GROUPS[option.name])
        about = option.metadata
        how: dict[str, Any] = {"metavar": about["value"]}
        if option.default == ():
            how["action"] = "append"
        elif isinstance(option.default, bool):
            how = {"action": argparse.BooleanOptionalAction}
        default = f" (default: {option.default})" if option.default and "metavar" in how else ""
        text = about["about"].replace("%", "%%") + default
        group.add_argument(about["flag"], dest=option.name, help=text, **how)
    parser.set_defaults(run=_review)


def _review(args: argparse.Namespace) -> int:
    saved = parameter_file.load(args.params) if args.params else {}
    typed = {o.name: v for o in fields(Options) if (v := getattr(args, o.name)) is not None}
    options = Options.of(parameter_file.overridden(saved, typed))
    if options.claims_path is None:
        raise InputError("Name the claims file: crmlib review CLAIMS. See crmlib review --help.")
    options.require_files()
    pool = Pool(args.workers, args.scheduler)
    out = args.out or _default_folder(options, args.params)
    record = parameter_record(options, out)
    repeats_in_place = args.params and same_file(args.params, out / PARAMETERS)
    if repeats_in_place and args.params.read_bytes() != record[PARAMETERS]:
        raise InputError(
            f"This run would replace its own input, {args.params}. Choose another --out."
        )
    protect_inputs(options, out)

    if options.by:
        from crmlib.running.segments import run_segments as run
    else:  # which leaves NumPy and pandas to the kernel
        from crmlib.running.review_notebook import run_review as run  # type: ignore[assignment]

    with publish.reserved(out):
        code = run(options, pool, out, record)
    print(f"Open {out / PAGE}")
    return code


def _default_folder(options: Options, params: Path | None) -> Path:
    """Named after the listing, but never the folder that the parameters came from."""
    name = "review-" + re.sub(r"\W+", "_", Path(str(options.claims_path)).stem)[:40]
    if options.by:
        name += "-by-segment"
    folder = Path("reports", "runs", name)
    if params and same_file(params, folder / PARAMETERS):
        return folder.with_name(f"{name}-again")
    return folder
