"""How often a review's 90% intervals hold the truth, and at what width, on synthetic books.

    python tests/benchmarks/intervals.py [--set fresh] [--books 100] [--save FILE] [--beside FILE]

Each book is written to files and reviewed with the default models. To compare with another
release, run this with that release on PYTHONPATH and --save, and then here with --beside.
"""

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path

import known_books
import numpy as np

import crmlib
from crmlib.executors import Pool

FIGURES = ["Mean", "VaR 99.5%", "Premium"]


def one_book(name, number):
    """The ends of each interval, and the forecast's 99.5% point, mean and premium."""
    with tempfile.TemporaryDirectory() as folder:
        options = known_books.write_book(name, number, Path(folder))
        path = options.pop("claims_path")
        if not hasattr(crmlib, "fit_loss_model"):  # an earlier release
            return from_results(crmlib.review_portfolio(path, **options).results)
        (layer,) = crmlib.as_treaties(options.pop("layers")).values()
        book = crmlib.index_claims(path, **options)
    model = crmlib.fit_loss_model(book, reach=layer.retention + layer.limit)
    best, drawn = (
        [each.aggregate().mean(), each.aggregate().quantile(0.995), each.price(layer).premium]
        for each in (model.best_fit, model.draws)
    )
    ends = [end for each in map(crmlib.with_interval, best, drawn) for end in each[1:]]
    total = model.aggregate()
    return [*ends, total.quantile(0.995), total.mean(), model.price(layer).premium]


def from_results(results):
    loss = results["annual_loss"]
    figures = [loss["mean"], loss["var"]["0.995"], results["layers"][0]["premium"]]
    ends = [each[end] or np.nan for each in figures for end in ("low", "high")]
    forecast = results.get("forecast", {}).get("quantiles", {})
    return [
        *ends,
        forecast.get("0.995", figures[1]["value"]),
        figures[0]["value"],
        figures[2]["value"],
    ]


def measures(name, books):
    """For each book: where the truth lay, Winkler's score on logs, the chance of exceeding the
    99.5% point, and the mean and the premium over the truth."""
    total, premium = known_books.truth(name)
    true = np.log([total.mean(), total.quantile(0.995), premium])
    books = np.array(books)
    # An end that is missing, 0 or infinite counts as a hundredfold off.
    with np.errstate(divide="ignore"):
        low = np.fmax(np.log(books[:, 0:6:2]), true - np.log(100))
        high = np.fmin(np.log(books[:, 1:6:2]), true + np.log(100))
    score = high - low + 20 * (np.maximum(low - true, 0) + np.maximum(true - high, 0))
    return (
        (true > high).astype(int) - (true < low),
        score,
        total.sf(books[:, 6]),
        books[:, 7:] / np.exp(true[::2]),
    )


def line(name, ours, theirs=None):
    misses, score, exceeded, ratios = ours
    cells = [name, *(f"{ratio:.2f}" for ratio in np.median(ratios, axis=0))]
    cells += [*(f"{share:.0%}" for share in (misses == 0).mean(axis=0))]
    cells += [f"{(misses == 1).mean():.1%}", f"{exceeded.mean():.2%}", f"{score.mean():.2f}"]
    if theirs:
        cells += [f"{score.mean() / theirs[1].mean():.2f}"]
    print("|", " | ".join(cells), "|", flush=True)


def joined(kinds):
    return [np.concatenate(part) for part in zip(*kinds, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--set", default="fresh", choices=["tuning", "fresh", "tuning_trends", "trending"]
    )
    parser.add_argument("--books", type=int, default=100, help="of each kind")
    parser.add_argument("--save", type=Path, help="keep the intervals in this file")
    parser.add_argument("--beside", type=Path, help="give the score over that of a saved run")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    head = [
        "Book",
        "Mean over truth",
        "Premium over truth",
        *FIGURES,
        "Truth above",
        "1 in 200 exceeded",
        "Score",
    ]
    head += ["Ratio"] if args.beside else []
    print("|", " | ".join(head), "|\n|" + " --- |" * len(head))
    other = json.loads(args.beside.read_text()) if args.beside else {}
    found, ours, theirs = {}, [], []
    with Pool(args.workers).open() as executor:
        for name in getattr(known_books, args.set.upper()):
            found[name] = list(executor.map(partial(one_book, name), range(args.books)))
            ours.append(measures(name, found[name]))
            theirs += [measures(name, other[name][: args.books])] if other else []
            line(name, ours[-1], *theirs[-1:])
    line("All", joined(ours), joined(theirs))
    if args.save:
        args.save.write_text(json.dumps(found))


if __name__ == "__main__":
    main()
