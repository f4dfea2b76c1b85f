"""What a layer and a stop loss pay, over what the forecast and the best fit expect them to.

    python tests/benchmarks/prices.py [FILE[:THRESHOLD[:LAST_YEAR]] ...]

With files, each year that has three before it is priced from those years alone. The layer's
retention is the amount that two of their claims a year passed, and its limit is twice that. The
stop loss covers from 1.2 to 2 times their average total. Each year counts in units of that average,
so that no book outweighs the others.

With no file, the same covers are priced on synthetic books, and set against their true cost.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import known_books
import numpy as np

import crmlib
from crmlib.executors import Pool

BOOKS_OF_EACH_KIND = 40


def stop_loss(average):
    return crmlib.StopLoss(1.2 * average, limit=0.8 * average)


def expected(model, covers):
    return [[each.price(x).expected_loss for x in covers] for each in (model, model.best_fit)]


def real_book(path, threshold=None, last_year=9999):
    """For each year: what the covers paid, and what the forecast and the best fit expected."""
    claims = crmlib.read_claims(path)[["year", "amount"]].query(f"year <= {last_year}")
    totals, rows = claims.groupby("year")["amount"].sum(), []
    for before, year in enumerate(totals.index[3:], 3):
        past, average = claims[claims["year"] < year], totals.iloc[:before].mean()
        retention = past["amount"].nlargest(2 * before).min()
        covers = [crmlib.Layer(2 * retention, retention), stop_loss(average)]
        paid = [cover.ceded(claims["amount"][claims["year"] == year]) for cover in covers]
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            model = crmlib.fit_loss_model(past, threshold=threshold and float(threshold))
        rows.append(np.array([paid, *expected(model, covers)]) / average)
    return rows


def synthetic_book(name, number):
    """The same for one book, with the covers' true cost in place of what they paid."""
    with tempfile.TemporaryDirectory() as folder:
        options = known_books.write_book(name, number, Path(folder))
        (layer,) = crmlib.as_treaties(options.pop("layers")).values()
        book = crmlib.index_claims(options.pop("claims_path"), **options)
    total, premium = known_books.truth(name)
    model = crmlib.fit_loss_model(book)
    # As a buyer would, it sets the stop loss by the book's own record and not by the truth.
    cover = stop_loss(model.best_fit.aggregate().quantile(0.5))
    true = total.stop_loss(cover.retention) - total.stop_loss(cover.retention + cover.limit)
    return np.array([[premium, true], *expected(model, [layer, cover])]) / total.mean()


def line(name, rows):
    actual, *priced = np.sum(rows, axis=0)
    ratios = (actual / priced).T.ravel()
    print(f"| {name} | {len(rows)} | {' | '.join(f'{x:.2f}' for x in ratios)} |", flush=True)
    return rows


def main(arguments):
    head = "| Book | Cases | Layer: forecast | best fit | Stop loss: forecast | best fit |"
    print(f"{head}\n|" + " --- |" * 6)
    every = []
    for path, *rest in (argument.split(":") for argument in arguments):
        every += line(Path(path).stem, real_book(path, *rest))
    if not arguments:
        with Pool(None).open() as executor:
            for name in known_books.FRESH:
                books = executor.map(partial(synthetic_book, name), range(BOOKS_OF_EACH_KIND))
                every += line(name, list(books))
    line("All", every)


if __name__ == "__main__":
    main(sys.argv[1:])
