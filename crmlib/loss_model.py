"""A model of next year's claims, which answers every question about them."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crmlib.arguments import as_number, as_rtol, as_whole
from crmlib.arrays import Array, Distribution, as_column
from crmlib.engines import EachDraw, OneModel, Totals
from crmlib.errors import InputError
from crmlib.frequency import as_count, mixed_count, panjer_count
from crmlib.losses import Loss
from crmlib.payments import as_pattern
from crmlib.policy_terms import layer_mean
from crmlib.programme import Programme, Treaties, UnderProgramme, slips_of
from crmlib.randomness import seeded
from crmlib.reinsurance import QuotaShare, Treaty
from crmlib.slips import Slip
from crmlib.wording import number, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_REMEMBERED = 24  # programmes


class LossModel:
    """Next year's claims: their total, gross or net, any treaty's price, and simulated years.

    Made here, it takes one count and one claim size as certain. `fit_loss_model` makes one from
    past claims, which mixes many such pairs and so allows for not knowing which is right.

    Parameters
    ----------
    frequency, severity : distribution
        The number of claims in a year and the size of each, as for `aggregate`. With a frequency
        of None the model describes single claims, and has no annual figures.
    rtol : float
        The relative accuracy to aim for.
    seed : int
        For any figure that has no formula, and so is simulated.
    threshold : float
        The model describes claims from this amount up. A layer that starts lower is refused.

    Attributes
    ----------
    frequency, severity : distribution
        Those two distributions.
    best_fit : LossModel
        The one most likely model, with no allowance for error. Here that is the model itself.

    Examples
    --------
    >>> from scipy import stats
    >>> from crmlib import Layer
    >>> model = LossModel(stats.poisson(5), stats.lomax(3, scale=2000))
    >>> layer = Layer(limit=2000, retention=2000)
    >>> round(model.aggregate().mean()), round(model.price(layer).expected_loss)
    (5000, 694)
    >>> round(model.aggregate(net_of=[layer]).mean())
    4306
    """

    def __init__(
        self,
        frequency: Distribution,
        severity: Distribution,
        *,
        rtol: float = 1e-6,
        seed: int = 1,
        threshold: float = 0.0,
    ) -> None:
        self.frequency, self.severity = frequency, severity
        self.rtol, self.threshold = as_rtol(rtol), as_number(threshold, "threshold", least=0)
        self._seed = as_whole(seed, "seed")
        if frequency is not None:
            self._totals: Totals = OneModel(frequency, severity, self.rtol, self._seed)

    @property
    def best_fit(self) -> "LossModel":
        return self

    @property
    def expected_claims(self) -> Any:
        """The expected number of claims in the year."""
        return self._annual.expected_claims

    @property
    def has_frequency(self) -> bool:
        return self.frequency is not None

    @property
    def _annual(self) -> Totals:
        if not self.has_frequency:
            raise InputError(
                "This model has no frequency, so it has no annual figures. It needs the claims' "
                "dates, or how many years they cover."
            )
        return self._totals

    def claims_above(self, amount: float) -> Any:
        """The expected number of claims in the year that are this large or larger."""
        amount = as_number(amount, "amount", least=0)
        return self.expected_claims * float(self.severity.sf(amount * (1 - 1e-12)) if amount else 1)

    def can_price(self, programme: Treaties) -> bool:
        """Whether the model has a frequency, and knows of all the claims that reach each layer."""
        retentions = [layer.retention for layer in Programme.of(programme).tower]
        return self.has_frequency and min(retentions, default=np.inf) >= self.threshold * (
            1 - 1e-12
        )

    def scaled(self, times: float) -> "LossModel":
        """The model of a book with so many times as many claims, and the same contagion."""
        mean, contagion = self.expected_claims, as_count(self.frequency).contagion
        times = as_number(times, "times", above=0)
        count = panjer_count(times * mean, contagion if contagion * mean > 1e-9 else 0)
        return LossModel(count, self.severity, rtol=self.rtol, seed=self._seed)

    def under(self, programme: Treaties) -> UnderProgramme:
        """The year's claims under several treaties, each applying to what those before it leave.

        Layers that follow one another form a tower, in which each applies to the same claim.

        Returns
        -------
        UnderProgramme
            With each treaty's `.prices`, the expected loss `.ceded` to them all, and the
            distributions `.net` and `.net_with_reinstatements()`.
        """
        programme, totals = Programme.of(programme), self._annual
        if not self.can_price(programme):
            lowest = min(programme.tower, key=lambda layer: layer.retention)
            raise InputError(
                f"The layer {lowest} starts under the threshold of {number(self.threshold)}, and "
                "the model knows nothing of smaller claims. Raise the retention, or fit a listing "
                "that has them."
            )
        # A user's own treaty may change between calls, so only the standard kinds are remembered.
        is_fixed = all(type(each).__module__ == Treaty.__module__ for each in programme.treaties)
        return self._remembered(programme) if is_fixed else UnderProgramme(programme, totals)

    @cached_property
    def _remembered(self) -> Callable[[Programme], UnderProgramme]:
        return lru_cache(_MOST_REMEMBERED)(partial(UnderProgramme, totals=self._totals))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_remembered"}

    def aggregate(self, net_of: Treaties = None, premiums: Sequence[float] | None = None) -> Loss:
        """The distribution of the year's total claims.

        Parameters
        ----------
        net_of : treaty or list of treaties, optional
            Take their recoveries off, in this inuring order.
        premiums : list of float, optional
            The initial premium of each of those treaties. If given, the net loss includes the
            reinstatement premiums that fall due in the year, and how far any swing or commission
            is from its average.

        Returns
        -------
        Loss
            With `mean`, `std`, `cdf`, `sf`, `quantile`, `tvar`, `stop_loss` and `plot`.
        """
        under = self.under(slips := slips_of(net_of))
        if premiums is None:
            return under.net
        checked = as_column(premiums, "premiums", len(under.programme.treaties))
        return under.net_with_reinstatements(checked.tolist(), slips)

    def price(self, treaty: Treaty | Slip) -> Any:
        """A treaty's pure price, on the gross claims.

        It has `expected_loss`, `premium`, `std`, `attach_probability` and `exhaust_probability`.
        The premium is the initial one: the expected loss, less what reinstatements bring in.
        """
        under = self.under([treaty])
        (treaty,) = under.programme.treaties
        if self.best_fit is self and type(treaty).price is not Treaty.price:
            return treaty.price(self.frequency, self.severity, self.rtol)
        return under.prices[0]

    def ceded(self, treaty: Treaty | Slip) -> Loss:
        """The distribution of what a treaty pays in a year, with the methods of `aggregate`'s."""
        return self.under([treaty]).prices[0].ceded

    def payout(self, programme: Treaties, pattern: ArrayLike) -> pd.Series:
        """What a treaty is expected to pay in each year from its start, on next year's claims.

        Every claim is taken to be paid by the same pattern. A layer pays only once the payments on
        a claim have passed its retention, so it pays later than the claims do.

        Parameters
        ----------
        programme : treaty, list of treaties, or None
            Of a list, the last one's payments are given. None gives those of the gross claims.
        pattern : list of float
            The share of a claim that is paid by the end of each year, such as [0.3, 0.7, 0.9, 1].

        Returns
        -------
        Series
            By year, from 1. It adds up to the expected loss. See also `present_value`.
        """
        shares, slips = as_pattern(pattern), slips_of(programme) or [Slip(QuotaShare(1))]
        if any(
            x.clause and not np.array_equal(as_pattern(x.clause.pattern), shares) for x in slips
        ):
            raise InputError("Give the same payment pattern as the index clause has.")
        stages = Programme.of(slips).stages
        slips = slips[: len(slips) - len(stages[-1])] + slips[-1:]  # a tower's layers are apart
        # To pay a share s of every claim is to pay s times as much, on terms divided by s.
        factors = [x.clause.factors if x.clause else np.ones(len(shares)) for x in slips]
        paid = np.zeros(len(shares))
        for year in np.flatnonzero(shares):
            moved = zip(slips, factors, strict=True)
            terms = [slip.written.scaled(each[year] / shares[year]) for slip, each in moved]
            paid[year] = shares[year] * self._expected_to_the_last(terms)
        paid[-1] = self.under(slips).prices[-1].expected_loss
        years = pd.RangeIndex(1, len(shares) + 1, name="year")
        return pd.Series(np.diff(paid, prepend=0), years, name="paid")

    def _expected_to_the_last(self, treaties: list[Treaty]) -> float:
        layer = treaties[0].on_each_claim()
        if layer and len(treaties) == 1 and not layer.has_annual_terms:  # which needs no total
            band = layer.retention, layer.retention + layer.limit
            return layer.share * self.expected_claims * layer_mean(self.severity, *band)
        return UnderProgramme(Programme.of(treaties), self._annual).prices[-1].expected_loss

    def simulate(self, years: int, seed: int = 1, programme: Treaties = None) -> pd.DataFrame:
        """Simulate independent years.

        Parameters
        ----------
        years : int
            How many.
        seed : int
            The same seed gives the same years.
        programme : treaty or list of treaties, optional
            In their inuring order.

        Returns
        -------
        DataFrame
            A row for each year, with its number of `claims`, its `gross` loss, what is `ceded` to
            the programme, and the `net` loss. Premiums are in none of them.
        """
        claims, gross, ceded = self._paths(as_whole(years, "years", 1), 1, seed, programme)[..., 0]
        columns = {"claims": claims.astype(int), "gross": gross, "ceded": ceded}
        return pd.DataFrame(columns | {"net": gross - ceded}).rename_axis("year")

    def simulate_paths(
        self, paths: int, years: int, seed: int = 1, programme: Treaties = None
    ) -> pd.DataFrame:
        """Simulate runs of years like next year. Each keeps one draw of the model throughout.

        Returns
        -------
        DataFrame
            The loss net of any `programme`, with a row for each path and a column for each year.
        """
        paths, years = as_whole(paths, "paths", 1), as_whole(years, "years", 1, 200)
        _, gross, ceded = self._paths(paths, years, seed, programme)
        return pd.DataFrame(gross - ceded, columns=pd.RangeIndex(1, years + 1, name="year"))

    def _paths(self, paths: int, years: int, seed: int, programme: Treaties) -> Array:
        """The number of claims, the gross loss and what is ceded, each by path and year."""
        programme, rng = self.under(programme).programme, seeded(as_whole(seed, "seed"))
        blocks, detail = [], self._totals.settled(programme.detail)
        for block in self._totals.simulate(paths, detail, rng, years):
            ceded = sum(programme.recoveries(block), np.zeros(block.size))
            blocks.append([block.total(np.ones(1)), block.gross, np.minimum(ceded, block.gross)])
        every = np.hstack(blocks).reshape(3, -1, years)
        return every[:, rng.permutation(every.shape[1])[:paths]]

    def plot(self, longest: float = 1000, unit: str = "") -> "Figure":
        """Draw the year's gross loss by return period, up to `longest` years, in this `unit`."""
        return self.aggregate().plot(longest, unit)

    def summary(self) -> pd.DataFrame:
        """The expected number of claims, and the mean and three bad years of the gross loss."""
        if not self.has_frequency:
            figures = {f"1 claim in {n}": self.severity.isf(1 / n) for n in (10, 100)}
            return pd.DataFrame({"Model": {"Mean claim": self.severity.mean()} | figures})
        total = self.aggregate()
        figures = {"Expected claims": self.expected_claims, "Mean loss": total.mean()}
        figures |= {f"1 year in {n}": total.quantile(1 - 1 / n) for n in (10, 50, 200)}
        if np.ndim(total.mean()):
            return pd.DataFrame(figures).quantile([0.05, 0.5, 0.95]).rename("{:.0%}".format).T
        return pd.DataFrame({"Model": figures})

    def _description(self) -> str:
        return "A loss model whose count and claim size are taken as certain."

    def __repr__(self) -> str:
        table = self.summary().map(lambda figure: rounded(figure, 3))
        return f"{self._description()}\n{table}"

    def _repr_html_(self) -> str:
        from crmlib.showing.tables import table_html  # here, so that a script needs no Jupyter

        return table_html(self.summary(), self._description(), lambda figure: rounded(figure, 3))


class DrawnModel(LossModel):
    """A loss model made of weighted draws, each a count and a claim size.

    Its `frequency` and `severity` are their mixtures. Those two are not independent, since one draw
    holds for a whole year, so `crmlib.aggregate` on them would understate the bad years.
    """

    _totals: EachDraw

    def __init__(self, totals: EachDraw, best_fit: LossModel, threshold: float) -> None:
        self._totals, self._best_fit, self.threshold = totals, best_fit, threshold

    @property
    def best_fit(self) -> LossModel:
        return self._best_fit

    @property
    def has_frequency(self) -> bool:
        return self.best_fit.has_frequency

    @cached_property
    def frequency(self) -> Distribution:  # type: ignore[override]
        draws = self._totals.draws
        return mixed_count(*draws.counts, draws.weights) if self.has_frequency else None

    @cached_property
    def severity(self) -> Distribution:  # type: ignore[override]
        return self._totals.draws.any_claim().dist(0)

    def claims_above(self, amount: float) -> Any:
        return self._totals.claims_above(as_number(amount, "amount", least=0))

    def scaled(self, times: float) -> LossModel:
        totals = type(self._totals)(self._totals.draws.scaled(times), self._totals.seed)
        return DrawnModel(totals, self.best_fit.scaled(times), self.threshold)

    def _description(self) -> str:
        return f"A loss model of {len(self._totals.draws.weights):,} draws."
