"""What programs can rely on: signatures, attributes, flags and notebook parameters.

`python tests/stored/interface.py > tests/stored/FOLDER/interface.json` records a release.
"""

import argparse
import ast
import inspect
import json
import pkgutil
import re

import nbformat
from scipy import stats

import crmlib
from crmlib import showing
from crmlib.running.cli import _parser
from crmlib.running.parameters import declared


def shown(default):
    """A default as text, without the address that a function's repr has."""
    return re.sub(r" at 0x\w+", "", repr(default))


def signature(thing):
    """Each argument's name, kind and default. None for what is not called."""
    if not callable(thing) or isinstance(thing, type) and issubclass(thing, BaseException):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else shown(each.default)]
        for each in inspect.signature(thing).parameters.values()
    ]


def imported_names(notebooks):
    """Every dotted name of the package that the notebooks import, or reach through an import."""
    found = set()
    for path in notebooks:
        cells = nbformat.read(path, as_version=4).cells
        code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
        nodes = list(ast.walk(ast.parse(code)))
        aliases = {
            alias.asname or alias.name: f"{node.module}.{alias.name}"
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("crmlib")
            for alias in node.names
        }
        found |= set(aliases.values())
        for node in nodes:
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in aliases:
                found.add(f"{aliases[node.value.id]}.{node.attr}")
    return found


def returned_objects():
    """One of each kind of object that the public functions return."""
    count, size, amounts = stats.poisson(5), stats.expon(), [1.5, 2, 3, 4, 6, 9, 15, 40, 90, 400]
    return {
        "read_listing": crmlib.read_listing(crmlib.data_file("danish_fire.csv")),
        "fit_frequency": crmlib.fit_frequency([1, 2, 3], "poisson"),
        "fit_severity": crmlib.fit_severity(amounts, "lognormal"),
        "fit_spliced": crmlib.fit_spliced(amounts, 2),
        "chi_square": crmlib.chi_square([30, 14, 6], [25, 17, 8]),
        "limited": crmlib.limited(size, 2),
        "aggregate": crmlib.aggregate(count, size),
        "net_of_xl": crmlib.net_of_xl(count, size, crmlib.Layer(1, 1, reinstatements=1)),
        "compound_moments": crmlib.compound_moments(count, size),
        "Layer": crmlib.Layer(1, 1),
        "price_xl": crmlib.price_xl(count, size, 1, 1),
        "price_lcr": crmlib.price_lcr(count, size, 2),
        "Comparison": showing.Comparison(),
        "StopLoss": crmlib.StopLoss(1),
        "QuotaShare": crmlib.QuotaShare(0.5),
        "LargestClaims": crmlib.LargestClaims(2),
        "Ecomor": crmlib.Ecomor(2),
        "above": crmlib.above(size, 1),
        "policy_payment": crmlib.policy_payment(size, deductible=1),
        "zero_truncated": crmlib.zero_truncated(count),
        "fit_bands": crmlib.fit_bands([0, 1, 2, 4], [30, 24, 20, 9], "lognormal"),
        "chain_ladder": crmlib.chain_ladder([[100, 150, 165], [120, 190], [110]]),
        "credibility": crmlib.credibility([[3, 5, 7], [6, 12, 9]]),
        "exposure_curve": crmlib.exposure_curve(3),
    }


# These belong to the numerical methods. No page of the manual and no notebook has named them.
WORKINGS = {"book", "grid", "most_cells", "shortfall", "shortfall_at", "pieces"}
WORKINGS |= {"between", "in_bands", "count", "index"}


def attributes(thing):
    names = [name for name in dir(thing) if name[0] != "_" and name not in WORKINGS]
    members = {name: getattr(thing, name) for name in names}
    return {name: signature(m) if inspect.ismethod(m) else None for name, m in members.items()}


def flags():
    """For each command, its flags and how many values each takes."""
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: [action.nargs, isinstance(action, argparse._AppendAction)]
            for action in command._actions
            for flag in action.option_strings or [action.metavar]
        }
        for name, command in commands.choices.items()
    }


def record():
    notebooks = sorted(crmlib.data_file("").parent.glob("notebooks/[0-9][0-9]_*.ipynb"))
    names = {f"crmlib.{name}" for name in crmlib.__all__} | imported_names(notebooks)
    names |= {f"crmlib.showing.{name}" for name in showing.__all__}
    things = {name: pkgutil.resolve_name(name) for name in sorted(names)}
    review = ["results", "show", "write"]  # the rest of a review is its workings
    names = {f"crmlib.running.portfolio:PortfolioReview.{name}" for name in review}
    things |= {name: pkgutil.resolve_name(name) for name in sorted(names)}
    return {
        "names": {name: signature(thing) for name, thing in things.items()},
        "attributes": {name: attributes(thing) for name, thing in returned_objects().items()},
        "flags": flags(),
        "parameters": {path.name: declared(path) for path in notebooks},
    }


if __name__ == "__main__":
    print(json.dumps(record(), indent=1))
