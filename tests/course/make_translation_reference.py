"""Work out the R and Excel entries of the index's translation table in R and LibreOffice Calc.

Run after changing that table; it needs Rscript with actuar, and soffice, on the PATH.
"""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import openpyxl

HERE = Path(__file__).resolve().parent
INDEX = HERE.parents[1] / "notebooks" / "index.md"
NAMES = ["x", "lam", "r", "p", "m", "q", "alpha", "theta", "mu", "sigma", "xi", "u"]
CASES = [
    dict(zip(NAMES, [4, 2.7, 1.6, 0.3, 20, 0.15, 2.5, 3.1, 0.8, 0.6, 0.35, 1.2], strict=True)),
    dict(zip(NAMES, [30, 33.5, 7.4, 0.2, 90, 0.4, 0.8, 12.5, 2.1, 1.4, 0.9, 10], strict=True)),
]


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout


def in_r(formulas, case):
    setup = [f"{name} <- {value}" for name, value in case.items()]
    calls = [f"writeLines(sprintf('%.15g', {formula}))" for formula in formulas]
    return map(float, run("Rscript", "-e", "; ".join(["library(actuar)", *setup, *calls])).split())


def in_calc(formulas, case):
    book = openpyxl.Workbook()
    for formula in formulas:
        filled = re.sub(r"[a-z]+", lambda name: str(case[name[0]]), formula)
        # An xlsx file stores the functions added in Excel 2010 under a prefix.
        book.active.append([("=_xlfn." if ".DIST" in filled else "=") + filled])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        book.save(folder / "table.xlsx")
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        run("soffice", profile, "--convert-to", "csv", "--outdir", name, folder / "table.xlsx")
        return map(float, (folder / "table.csv").read_text(encoding="utf-8").split())


if __name__ == "__main__":
    rows = re.findall(r"\| `.+` \| `(.+)` \| `(.+)` \|", INDEX.read_text(encoding="utf-8"))
    r_column, excel_column = zip(*rows, strict=True)
    reference = {
        "R": run("Rscript", "-e", "cat(R.version.string, '/', format(packageVersion('actuar')))"),
        "Calc": run("soffice", "--version").strip(),
        "cases": [
            {
                "parameters": case,
                "R": dict(zip(r_column, in_r(r_column, case), strict=True)),
                "Excel": dict(zip(excel_column, in_calc(excel_column, case), strict=True)),
            }
            for case in CASES
        ],
    }
    text = json.dumps(reference, indent=1) + "\n"
    (HERE / "translation_reference.json").write_text(text, encoding="utf-8")
