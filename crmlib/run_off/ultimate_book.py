"""The developed claims as a `Book`, from which sizes, counts and burning costs follow."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.forecasting.book import FEWEST_CLAIMS, Book, Developed
from crmlib.run_off.outcomes import Development
from crmlib.run_off.triangles import UNREPORTED

AnyBook = TypeVar("AnyBook", bound=Book)


def ultimate_book(book: AnyBook, development: Development, rows: pd.Series) -> AnyBook:
    """The book of reported claims, with its open ones developed and its late ones added.

    Its claims are the settled ones and a systematic sample of all the draws: of k draws, one for
    every k outcomes in order of size. That is as many as one draw has, and is spread as all of them
    are, so a layer's cost on it is the average over the draws and not that of one lucky draw.
    `rows` are those of the listing, which may have lost a claim since it was developed.
    """
    assert book.periods
    years = book.periods.table
    moving = development.reported.loc[development.reported["moving"], "row"]
    settled = book.claims[~book.claims["row"].isin(moving)]
    draws = development.draws
    if len(rows) < len(development.reported):  # a claim has been left out, to see its effect
        draws = [d[d["row"].isin(rows) | (d["row"] == UNREPORTED)] for d in draws]
    draws = [_indexed(draw, years)[settled.columns] for draw in draws]
    pooled = pd.concat(draws, ignore_index=True)
    claims = pd.concat([settled, _one_in(len(draws), pooled)], ignore_index=True)
    if len(claims) < FEWEST_CLAIMS:
        raise InputError(
            f"Too few claims are left once they are developed: {len(claims)}. Give a lower "
            "threshold, or development=False."
        )

    counts = pd.DataFrame([_by_year(draw, years) for draw in draws]) + _by_year(settled, years)
    listed = development.by_year().reindex(years.index)
    usual = (listed["reported claims"] / listed["ultimate claims"]).fillna(1)
    table = years.assign(
        **{
            "ultimate claims": counts.mean(),
            # A year with few claims leans on the share for its claims of all sizes.
            "share reported": (years["claims"] + usual) / (counts.mean() + 1),
        }
    )
    shares = ((years["claims"] + usual) / (counts + 1)).to_numpy()
    return replace(
        book,
        claims=claims,
        periods=replace(book.periods, table=table),
        developed=Developed(book, settled, draws, shares),
    )


def _one_in(every: int, outcomes: pd.DataFrame) -> pd.DataFrame:
    """The mean of each run of so many outcomes in order of size. Each year gets its share."""
    outcomes = outcomes.sort_values("amount", ascending=False, kind="stable")
    years, names = pd.factorize(outcomes["year"])
    owed, chosen = np.zeros(len(names)), []
    from_the_middle = np.argsort(abs(np.arange(every) - every // 2), kind="stable")
    for first in range(0, len(outcomes) - every // 2, every):
        run = (first + from_the_middle).clip(max=len(outcomes) - 1)
        owed += np.bincount(years[run], minlength=len(names)) / every
        chosen.append(run[owed[years[run]].argmax()])
        owed[years[chosen[-1]]] -= 1
    picked = outcomes.iloc[chosen]
    runs = np.arange(len(outcomes)) // every
    means = outcomes["amount"].groupby(runs).mean().to_numpy()[: len(picked)]
    amounts = np.where(picked["censored"], picked["amount"], means.clip(picked["threshold"]))
    return picked.assign(amount=amounts, listed=picked["listed"] * amounts / picked["amount"])


def _indexed(draw: pd.DataFrame, years: pd.DataFrame) -> pd.DataFrame:
    """In the forecast year's money, and cut to the years and thresholds of the review."""
    claims = draw.assign(
        listed=draw["amount"],
        amount=draw["amount"] * draw["year"].map(years["index"]),
        threshold=draw["year"].map(years["threshold"]),
    )
    return claims[claims["amount"] >= claims["threshold"]]


def _by_year(claims: pd.DataFrame, years: pd.DataFrame) -> pd.Series:
    return claims["year"].value_counts().reindex(years.index, fill_value=0)
