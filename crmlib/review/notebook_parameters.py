"""Notebook 08's parameters, checked and sorted by the step that takes them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from crmlib import Loadings
from crmlib.accounts import Discounting
from crmlib.errors import InputError
from crmlib.reading import Listing, read_listing
from crmlib.reading.option_names import naming_arguments
from crmlib.review.cover import Cover, setting_of
from crmlib.review.options import DEVELOPING, FLAGS, INDEXING, MODELS, Options
from crmlib.review.source import Source


@dataclass(frozen=True)
class ReviewParameters:
    """What `review_parameters` returns. Each dict holds the keywords of one step."""

    options: Options
    table: pd.DataFrame | None  # if `claims_path` is the claims themselves
    segment_path: str | None
    workers: dict[str, Any]

    def read(self) -> Listing | Source:
        """The listing: `read_listing` on the file or, under `crmlib review --by`, one segment."""
        if self.segment_path:
            return Source.unpack(self.segment_path)
        self.options.require_files()
        claims = str(self.options.claims_path) if self.table is None else self.table
        return read_listing(claims, **self.options.reading())

    @property
    def indexing(self) -> dict[str, Any]:
        return self.options.named([*INDEXING, *MODELS, "decimal"])

    @property
    def developing(self) -> dict[str, Any]:
        return self.options.named(DEVELOPING)

    def fitting(self, book: Any) -> dict[str, Any]:
        """Without the names of the models, which the notebook passes itself."""
        reach = Cover.of(self.options, book).reach
        given = self.options.named(["tail_threshold", "trend", "resamples", "seed"])
        return given | self.workers | {"reach": reach}

    def wording(self, book: Any) -> dict[str, Any]:
        """What the wording of a slip may refer to."""
        return setting_of(self.options, book)._asdict()

    def discounting(self, book: Any) -> Discounting:
        """The payment pattern and the rate. Its `factor` discounts a treaty's expected loss."""
        return Cover.of(self.options, book).discounting

    @property
    def loadings(self) -> Loadings:
        return Loadings(**self.options.named(vars(Loadings())))

    @property
    def reporting(self) -> dict[str, Any]:
        """Without those of the earlier steps, which the model remembers, or the cover and loads."""
        apart = {*INDEXING, *DEVELOPING, *MODELS, *vars(Loadings())}
        apart |= {"resamples", "layers", "treaties", "programmes"}
        return self.options.named(FLAGS.keys() - apart)


@naming_arguments()
def review_parameters(values: Mapping[str, Any]) -> ReviewParameters:
    """Check a notebook's parameters, and sort them by the step of a review that takes them.

    Parameters
    ----------
    values : mapping
        Usually `globals()`. Names that are not in docs/options.md are passed over.

    Returns
    -------
    ReviewParameters
        `.read()` reads the listing. `.indexing`, `.developing`, `.fitting(book)` and `.reporting`
        are keywords for `index_claims`, `develop_claims`, `fit_loss_model` and `make_review`, and
        `.wording(book)` for `as_treaties`. `.loadings` are the reinsurer's terms.

    Examples
    --------
    >>> review_parameters({"inflation": "3%", "title": "Fire"}).indexing
    {'inflation': 0.03}
    """
    named = {name: values.get(name) for name in FLAGS if name != "by"}
    table = named.pop("claims_path") if isinstance(named["claims_path"], pd.DataFrame) else None
    if not isinstance(named.get("claims_path"), str | os.PathLike | None):
        raise InputError("claims_path must be a pandas DataFrame or the path of a file.")
    workers = {"workers": values.get("workers", 1), "scheduler": values.get("scheduler") or None}
    return ReviewParameters(Options.of(named), table, values.get("segment_path"), workers)
