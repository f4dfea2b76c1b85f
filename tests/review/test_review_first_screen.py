"""What a reader sees first: few cautions, ranked by money, with no option's name in sight."""

import ast
import re

import pandas as pd
import pytest

import crmlib
from crmlib.reading.option_names import naming_flags
from crmlib.showing.output import collected
from crmlib.wording import supported

FLAG = re.compile(r"--[a-z]")


def test_no_finding_in_the_source_names_an_option(root):
    """The advice may. It is a caution's second argument, and a reader's `cure`."""
    findings = []
    for path in [*root.glob("crmlib/review/**/*.py"), *root.glob("crmlib/reading/**/*.py")]:
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = ast.unparse(call.func).split(".")[-1] if isinstance(call, ast.Call) else ""
            if name in ("warn", "warn_first", "Caution") or (
                name == "note" and any(each.arg == "doubt" for each in call.keywords)
            ):
                findings.append(ast.unparse(call.args[0]))
    assert len(findings) > 100 and list(filter(FLAG.search, findings)) == []


@pytest.mark.parametrize("options", [{}, {"severity": "gamma", "layers": "500k xs 250k"}])
@naming_flags()  # which are easier to search the page for than arguments
def test_options_and_checksums_wait_for_the_appendix(options):
    listing = crmlib.data_file("valuations_synthetic.csv")
    review = crmlib.review_portfolio(
        listing, development=False, author="Pricing", resamples=20, **options
    )
    with collected() as outputs:
        review.show()
    texts = [re.sub(r"&#45;", "-", each.data["text/plain"]) for each in outputs]
    body, appendix = "\n".join(texts).split("## Appendix")
    checksum = review.results["source"]["sha256"]
    assert not FLAG.search(body) and checksum not in body
    assert "--no-development" in appendix and checksum in appendix
    first_screen = body.split("\n## ")[0]
    for words in ("as at 31 December 2024", "Prepared by Pricing", "are still open"):
        assert words in first_screen


def test_cautions_are_ranked_by_the_money_that_they_move(book, reviewed):
    claims = book()
    claims.loc[5, "amount"] = 400_000
    claims.loc[9, "amount"] = 0
    exposure = pd.DataFrame({"year": range(2011, 2021), "exposure": 1})
    results = reviewed(claims, exposure_path=exposure, next_exposure=4, basis="fitted")
    mean, cautions = results["annual_loss"]["mean"]["value"], results["cautions"]
    assert cautions[0]["finding"].startswith("Exposure in 2021 is 4")
    assert cautions[0]["at_stake"] == pytest.approx(0.75 * mean)
    (without,) = [x for x in results["alternatives"] if x["name"] == "Without the largest claim"]
    (largest,) = [each for each in cautions if each["finding"].startswith("One claim of")]
    assert largest["at_stake"] == pytest.approx(mean - without["Mean"])
    assert cautions[-1]["finding"].startswith("Rows set aside") and not cautions[-1]["leads"]
    sums = [each["at_stake"] for each in cautions if each["at_stake"] is not None]
    assert sums == sorted(sums, reverse=True) and sum(each["leads"] for each in cautions) <= 3


@pytest.mark.parametrize(
    ("figure", "shown"),
    [
        ((1_862_624, 1_431_000, 2_690_000), ("1,900,000", "1,400,000", "2,700,000")),
        ((1_862_624, 1_851_300, 1_874_100), ("1,863,000", "1,851,000", "1,874,000")),
        ((0.04093, 0.00123, 0.3391), ("0.041", "0.0012", "0.34")),
        ((44.61, float("nan"), float("nan")), ("44.6", "–", "–")),
        ((0, 0, 12.34), ("0", "0", "12")),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_supports(figure, shown):
    assert supported(*figure) == shown
