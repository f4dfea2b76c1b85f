"""Exposure rating of a review's layers, and its credibility blend with the burning cost."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from crmlib import LossModel
from crmlib.errors import InputError
from crmlib.exposure import expected_claims, loss_under
from crmlib.forecasting.burning_cost import BurningCost
from crmlib.forecasting.fitted_model import FINE, FittedLossModel
from crmlib.predictive import ClaimDraws, amount_grid
from crmlib.reading.risk_profile import read_risk_profile
from crmlib.review.cautions import Remarks, pass_on
from crmlib.review.cover import Cover, Named
from crmlib.review.options import Options
from crmlib.wording import plain, rounded

_MOST_BANDS = 500  # more are pooled, 1% wide
_TOO_FAR = 2.5  # standard errors between the two rates


@dataclass(frozen=True, eq=False)
class ExposureRating:
    """Next year's `bands`: their `premium`, `sum_insured`, `top`, `c` and `expected_loss`."""

    bands: pd.DataFrame
    marks: list[float]

    @property
    def premium(self) -> float:
        return float(self.bands["premium"].sum())

    @cached_property
    def count(self) -> float:
        return expected_claims(self.bands)

    @cached_property
    def claims(self) -> ClaimDraws:
        """The claim size that the curves imply: S(x) is the slope of the loss under x."""
        sums = self.bands["sum_insured"]
        points = amount_grid(sums.min() / 100, sums.max(), self.marks)
        survival = np.diff(loss_under(self.bands, points)) / np.diff(points) / self.count
        return ClaimDraws(points, np.minimum.accumulate(survival.clip(0, 1))[None], np.zeros(1))

    @cached_property
    def model(self) -> LossModel:
        """For annual terms, the claims are taken to come as a Poisson process."""
        return LossModel(stats.poisson(self.count), self.claims.dist(0), rtol=FINE)


class Blend(NamedTuple):
    """A layer's exposure rate, and its credibility blend with the burning cost."""

    exposure: float = math.nan
    years: float = math.nan  # of experience, at next year's exposure
    claims: float = math.nan  # that the profile expects to have reached the layer in them
    error: float = math.nan  # of the burning cost from chance alone, as a share of it
    weight: float = math.nan  # on the burning cost
    value: float = math.nan


class Rating(NamedTuple):
    """A risk profile, each layer's rate and blend, and what was assumed or doubted in them."""

    profile: ExposureRating
    blends: list[Blend]
    remarks: Remarks


def rate_by_exposure(
    model: FittedLossModel, cover: Cover, burning: list[BurningCost], options: Options
) -> Rating | None:
    """None without a risk profile."""
    remarks = Remarks()
    if options.risk_profile_path is None:
        return None
    name = Path(options.risk_profile_path).name
    bands = read_risk_profile(options.risk_profile_path, decimal=options.decimal)
    pass_on(bands.attrs, name, remarks)
    bands = _with_terms(bands, name, options, remarks)
    if not cover.layers:
        remarks.warn(f"{name} is not used, as there is no layer to rate.", "Give --layer.", share=0)
    largest, top = model.book.as_reported.paid.max(), bands["top"].max()
    if options.net_line and top == options.net_line and largest > 1.05 * top:
        remarks.warn(
            f"The largest claim, {rounded(largest, 3)}, is above the net line of {plain(top)}. If "
            "the claims are not net of the surplus treaty, the burning cost and the model "
            "overstate the layers, and cannot be blended with the exposure rate.",
            grave=True,
        )
    elif largest > 1.5 * top:
        remarks.warn(
            f"The largest claim, {rounded(largest, 3)}, is well above the largest sum insured in "
            f"{name}, {plain(top)}. The files may be in different units, or of different books.",
            grave=True,
        )
    profile, error = ExposureRating(_pooled(bands), cover.layer_ends), options.exposure_error
    pairs = zip_longest(cover.layers, burning)
    return Rating(
        profile, [_blend(model, profile, *pair, error, remarks) for pair in pairs], remarks
    )


def _with_terms(bands: pd.DataFrame, name: str, options: Options, remarks: Remarks) -> pd.DataFrame:
    """With each band's curve and expected loss, after any surplus treaty."""
    for column, given, what, flag in (
        ("c", options.curve, "exposure curve", "--curve, such as 1.5 for homes or 4 for industry"),
        ("loss_ratio", options.loss_ratio, "loss ratio", "--loss-ratio, such as 55%"),
    ):
        if given is not None:
            bands[column] = given
            remarks.assume(f"The {what} of every band is {given:g}, as given.")
        elif column not in bands:
            raise InputError(f"{name} has no column for the {what}. Add one, or give {flag}.")
    if line := options.net_line:
        is_ceded = bands["top"] > line
        bands.loc[is_ceded, "premium"] *= line / bands["top"]
        bands.loc[is_ceded, ["sum_insured", "top"]] = line
        remarks.assume(
            f"Bands whose top is over {plain(line)} are first ceded down to it, and keep that "
            "share of their premium. The listed claims are taken to be net of the same cessions."
        )
    total = bands["premium"].sum()
    if options.subject_premium and not math.isclose(options.subject_premium, total, rel_tol=1e-9):
        factor = options.subject_premium / total
        bands["premium"] *= factor
        scaled = (
            f"The premium in {name}, {rounded(total)}, is scaled to the subject premium of "
            f"{plain(options.subject_premium)}. Its sums insured are not changed."
        )
        if 2 / 3 < factor < 3 / 2:
            remarks.assume(scaled)
        else:
            remarks.warn(f"{scaled} Check that both are of one book, in one unit.", grave=True)
    bands["expected_loss"] = bands["premium"] * bands["loss_ratio"]
    if not bands["expected_loss"].any():
        raise InputError(f"The loss ratio of {name} is 0. Give it with --loss-ratio, such as 55%.")
    return bands


def _pooled(bands: pd.DataFrame) -> pd.DataFrame:
    if len(bands) <= _MOST_BANDS:
        return bands
    step = (100 * np.log(bands["sum_insured"])).round().rename("step")
    how = {"premium": "sum", "expected_loss": "sum", "sum_insured": "mean", "top": "max"}
    return bands.groupby(["c", step]).agg(how).reset_index("c").reset_index(drop=True)


def _blend(
    model: FittedLossModel,
    rating: ExposureRating,
    named: Named,
    burning: BurningCost | None,
    error: float,
    remarks: Remarks,
) -> Blend:
    """Bühlmann's weight: each rate counts in inverse proportion to its variance.

    The burning cost's is that of a compound sum, on the claims that the profile expects and not on
    those that happened, so a lucky record gains no weight.
    """
    layer, name = named.treaty, named.name
    rates = rating.count * rating.claims.masses[0]
    losses = layer.claim_loss(rating.claims.points)
    if not (mean := rates @ losses) > 0:
        remarks.warn(
            f"No risk in the profile is large enough to reach layer {name}, so it has no exposure "
            "rate. Check that both are in one unit.",
            grave=True,
        )
        return Blend()
    exposure = rating.model.price(layer).expected_loss
    if burning is None or math.isnan(burning.cost):
        return Blend(exposure, weight=0.0, value=exposure)

    assert model.book.experience and model.count
    sizes = model.book.experience.listing["exposure"] / model.book.experience.next_exposure
    if model.book.developed and model.book.periods:  # a young year has shown only some claims
        sizes = sizes * model.book.periods.table["share reported"].clip(upper=1)
    sizes = sizes[burning.by_year["restated"].notna()]
    years = float(sizes.sum())
    variance = (
        rates @ losses**2 / mean**2 / years + model.count.contagion * (sizes @ sizes) / years**2
    )
    prior = error**2
    weight = prior / (prior + variance)
    if abs(burning.cost - exposure) > _TOO_FAR * exposure * math.sqrt(prior + variance):
        remarks.warn(
            f"The exposure rate of layer {name}, {rounded(exposure, 3)}, and its burning cost, "
            f"{rounded(burning.cost, 3)}, differ by more than the errors of both explain. Check "
            "the curve, the loss ratio and the units before using the blend.",
            amount=abs(burning.cost - exposure),
        )
    value = weight * burning.cost + (1 - weight) * exposure
    return Blend(exposure, years, years * rates @ (losses > 0), math.sqrt(variance), weight, value)
