"""The provenance page accounts for every data file, and the Danish files are what it says."""

import re

import pandas as pd
import pytest

import crmlib

PAGE = crmlib.data_file("README.md")


def test_the_page_names_the_files_that_are_shipped_and_no_others():
    named = set(re.findall(r"`([\w/]+\.(?:csv|py))`", PAGE.read_text(encoding="utf-8")))
    assert all((PAGE.parent / name).is_file() for name in named)
    # Users may keep their own files here, so only the study's are looked for.
    for pattern in ("printed/*.csv", "danish_*", "helicopter_*", "losses_*", "m*_*", "valu*"):
        found = {path.relative_to(PAGE.parent).as_posix() for path in PAGE.parent.glob(pattern)}
        assert found and found <= named


def test_the_danish_listing_is_danishuni_and_gives_the_yearly_counts():
    listing = pd.read_csv(crmlib.data_file("danish_fire.csv"), parse_dates=["date"])
    years = pd.read_csv(crmlib.data_file("danish_fire_years.csv"), index_col="year")["claims"]
    # In R, with fitdistrplus 1.1-8: nrow(danishuni), sum(danishuni$Loss), max(danishuni$Loss).
    assert len(listing) == 2167
    assert [listing["loss"].sum(), listing["loss"].max()] == pytest.approx([7335.486, 263.2504])
    assert listing["date"].dt.year.value_counts().to_dict() == years.to_dict()


def test_the_danish_lines_add_up_to_the_fires():
    fires, lines = (pd.read_csv(crmlib.data_file(f"danish_fire{x}.csv")) for x in ("", "_lines"))
    by_day = [each.groupby("date")["loss"].sum().to_dict() for each in (lines, fires)]
    assert by_day[0] == pytest.approx(by_day[1], abs=1e-4)
