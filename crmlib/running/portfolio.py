"""The review that `crmlib review` makes, from Python: in one call, or as the last of its steps."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from crmlib import Loadings
from crmlib.arguments import check_choice
from crmlib.errors import InputError
from crmlib.executors import Pool
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.reading.option_names import naming_arguments
from crmlib.review import results_file
from crmlib.review.assembly import Review, assemble, fit_listing
from crmlib.review.cover import as_given, setting_of
from crmlib.review.listed_book import ListedBook
from crmlib.review.options import DEVELOPING, FLAGS, INDEXING, MODELS, Options
from crmlib.review.source import Source
from crmlib.running import publish, review_folder
from crmlib.wording import printable, rounded

_SETTLED_EARLIER = {*INDEXING, *DEVELOPING, *MODELS, "resamples", "by"}


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioReview(Review):
    """What `review_portfolio` returns. In a notebook it shows its headline figures and warnings."""

    working_folder: Path  # when the review was made, since its paths may be relative

    @cached_property
    def results(self) -> dict[str, Any]:
        """The contents of results.json, which docs/review.md describes."""
        return results_file.as_dict(self)

    def show(self, *parts: str) -> None:
        """Show the report in a notebook: all of it, or "summary", "losses", "model", "appendix"."""
        from crmlib.review.report import PARTS, show_parts  # here, since it loads matplotlib

        for part in parts:
            check_choice("part", part, PARTS)
        show_parts(self, list(parts or PARTS))

    def write_results(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json and results.xlsx alone, in a folder that does not have them yet."""
        results_file.write(self, _as_path(folder, "folder"))

    @naming_arguments({"--out": "folder"})
    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write the report as `crmlib review --out` does.

        Parameters
        ----------
        folder : str or path
            Made if it is not there. An earlier report in it is replaced whole.

        Returns
        -------
        pathlib.Path
            The page, index.html.

        Raises
        ------
        InputError
            If another run is writing there, or a file in the way is not as crmlib wrote it.
        """
        from crmlib.running.review_page import page_files

        out = Path(_as_path(folder, "folder"))
        options = self._options_with_full_paths()
        record = review_folder.parameter_record(options, out)
        review_folder.protect_inputs(options, out)
        with publish.reserved(out):
            files = results_file.as_files(self) | page_files(self)
            review_folder.replace_review(out, files | record)
        return out / review_folder.PAGE

    def _options_with_full_paths(self) -> Options:
        options = self.options
        paths: dict[str, Any] = {
            name: str(self.working_folder / path) for name, path in options.files().items()
        }
        return replace(options, **paths)

    def __repr__(self) -> str:
        facts, figures = [f"{len(self.book.claims):,} claims"], self.shown.figures
        if figures.gross:
            facts.append(f"mean annual loss {rounded(figures.gross.mean.value)}")
        else:
            facts.append(f"mean claim {rounded(figures.mean_claim.value)}")
        warnings = len(self.remarks.warnings)
        facts.append("1 warning" if warnings == 1 else f"{warnings} warnings")
        return f"<{printable(self.title)}: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        from crmlib.review.report import summary_html

        return summary_html(self)

    @property
    def model(self) -> Any:
        """The best fit's workings as earlier releases had them. See `loss_model`."""
        from crmlib.compat.view import OldModel

        return OldModel(self)

    @property
    def figures(self) -> Any:
        """The best fit's figures as earlier releases had them. See `results`."""
        return self.model.estimates()


@naming_arguments()
def review_portfolio(
    claims: str | os.PathLike[str] | pd.DataFrame | Source,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    **options: Any,
) -> PortfolioReview:
    """Fit a listing of claims, forecast next year's loss and price reinsurance layers.

    The figures are those of `crmlib review`, whose methods are in docs/review.md. Nothing is
    written or printed, and no Jupyter kernel is started.

    Parameters
    ----------
    claims : str, path or pandas.DataFrame
        The listing, one claim to a row: a text file, a workbook or a table. Notebook 08 may also
        pass a segment that `crmlib review --by` has packed.
    workers : int or None, default 1
        Local processes for the resamples, or None for one per core. With more than one, a script
        must make this call under `if __name__ == "__main__":`. The figures are the same.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local processes.
    **options
        The review's options by their names in docs/options.md, such as `threshold`, `inflation`,
        `exposure_path` and `layers`. Those whose names end in `_path` take the path of a file.
        `by` is for the command alone.

    Returns
    -------
    PortfolioReview
        `.results` holds the contents of results.json, `.show()` shows the whole report in a
        notebook, and `.write(folder)` writes it as the command does. `.loss_model` is the
        `LossModel` behind it, for any further question.

    Raises
    ------
    InputError
        If a file or an option cannot be used. The message says what to change.

    Examples
    --------
    >>> import crmlib
    >>> path = crmlib.data_file("danish_fire.csv")
    >>> review = crmlib.review_portfolio(path, threshold=1, layers=["30 xs 20"], resamples=20)
    >>> review.results["claims"]["count"]
    2167
    >>> round(review.results["layers"][0]["burning_cost"], 2)
    40.66
    """
    pool = Pool(workers, scheduler)
    checked = _checked_options(options)
    if isinstance(claims, Source):
        checked = replace(checked, claims_path=claims.listing.name)
        source = claims
    elif isinstance(claims, pd.DataFrame):
        source = Source.of(claims, checked)
    else:
        path = _as_path(claims, "claims", "a pandas DataFrame or the path of a file")
        checked = replace(checked, claims_path=path)
        checked.require_files()
        source = Source.read(checked)
    review = assemble(fit_listing(source, checked, pool), checked)
    return PortfolioReview(**vars(review), working_folder=Path.cwd())


@naming_arguments()
def make_review(
    model: FittedLossModel,
    layers: Any = (),
    treaties: Any = (),
    programmes: Any = (),
    loadings: Loadings | None = None,
    **options: Any,
) -> PortfolioReview:
    """Make the report on a model that you have fitted step by step, as notebook 08 does.

    Parameters
    ----------
    model : FittedLossModel
        From `fit_loss_model`, on a book from `index_claims` or `develop_claims`.
    layers, treaties, programmes : list, or dict from `as_treaties`
        The layers to quote, other treaties to price alone, and programmes to compare.
    loadings : Loadings, optional
        The reinsurer's terms.
    **options
        The other options of docs/options.md that the earlier steps have not settled, such as
        `title`, `unit`, `basis` and `previous_path`.

    Returns
    -------
    PortfolioReview
        As from `review_portfolio`.

    Examples
    --------
    >>> import crmlib
    >>> book = crmlib.index_claims(crmlib.data_file("danish_fire.csv"), threshold=1)
    >>> review = make_review(crmlib.fit_loss_model(book), layers=["30 xs 20"])
    >>> round(review.results["layers"][0]["burning_cost"], 2)
    40.66
    """
    if not (isinstance(model, FittedLossModel) and isinstance(model.book, ListedBook)):
        raise InputError(
            "make_review takes the result of fit_loss_model on a book from index_claims, as in "
            "fit_loss_model(index_claims(claims, threshold=1))."
        )
    given = Options.of(options, only=FLAGS.keys() - _SETTLED_EARLIER)
    cover = {"layers": layers, "treaties": treaties, "programmes": programmes}
    values = model.book.options.given() | given.named(options)
    values |= vars(loadings) if loadings is not None else {}
    values |= {name: getattr(model.choices, name) for name in (*MODELS, "resamples", "seed")}
    setting = setting_of(Options.of(values), model.book)
    values |= {
        name: as_given(each, setting) if isinstance(each, Mapping) else each
        for name, each in cover.items()
    }
    checked = Options.of(values)
    replace(checked, claims_path=None).require_files()
    return PortfolioReview(**vars(assemble(model, checked)), working_folder=Path.cwd())


def _checked_options(values: dict[str, Any]) -> Options:
    if values.get("by") is not None:
        raise InputError(
            "review_portfolio makes one review, and does not take by. Call it on each group of a "
            "DataFrame, or use crmlib review --by."
        )
    if "claims_path" in values:
        raise InputError("Give the claims as the first argument, and not as claims_path.")
    paths = {
        name: _as_path(value, name, "the path of a file")
        for name, value in values.items()
        if name in FLAGS and name.endswith("_path") and value is not None
    }
    options = Options.of(values | paths)
    options.require_files()
    return options


def _as_path(value: object, name: str, wanted: str = "a path") -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be {wanted}, not a value of type {type(value).__name__}.")
    return os.path.expanduser(os.fsdecode(value))
