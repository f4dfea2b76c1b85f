"""The moments and chances of what a cover pays on an annual loss: min((S - deductible)+, cover)."""

import numpy as np

from crmlib._numerics.compound_moments import CompoundSum
from crmlib._numerics.refinement import Solver, check_accuracy

NEARLY = 1 - 1e-12


class Recoveries:
    """`loss` is the year's total of the claims' parts in the layer, before its annual terms."""

    def __init__(self, loss: Solver, deductible: float) -> None:
        self._loss, self._deductible = loss, deductible

    def moment(self, cover: float, k: int) -> float:
        """E[min((S - deductible)+, cover)^k], for k = 1 or 2."""
        model, low = self._loss.model, self._deductible
        if cover == 0 or (low and low >= model.ceiling) or not model.any_claim:
            return 0.0
        if low + cover <= model.window[0]:
            return cover**k
        unbounded = cover == np.inf or low + cover >= model.ceiling
        whole = model.mean if k == 1 else model.variance + model.mean**2
        if unbounded and (low == 0 or whole == np.inf):
            return whole
        # It is a constant plus multiples of lower partial moments, each given as (amount, order).
        if unbounded:
            known = whole + model.any_claim * (-low) ** k - (k - 1) * 2 * low * model.mean
            terms = {(low, k): 3.0 - 2 * k}
        elif k == 1:
            known, terms = model.any_claim * cover, {(low, 1): 1.0, (low + cover, 1): -1.0}
        else:
            known = model.any_claim * cover**2
            terms = {(low, 2): -1.0, (low + cover, 2): 1.0, (low + cover, 1): -2 * cover}
        return self._added_up(known, terms, k, scale=min(whole, model.any_claim * cover**k))

    def _added_up(
        self, known: float, terms: dict[tuple[float, int], float], k: int, scale: float
    ) -> float:
        """The terms cancel, so they are found again, more accurately, once the sum's size shows."""
        loss, model, low = self._loss, self._loss.model, self._deductible
        # Cover that is very unlikely to pay is priced to within a sliver of what it could pay.
        least = 1e-5 * scale + 1e-7 * model.any_claim * max(low - model.window[0], 0) ** k
        for _ in range(4):
            value, error = known, 0.0
            for (amount, order), factor in sorted(terms.items(), reverse=True):
                found = loss.lower_moment_at(amount, order, loss.rtol * scale / abs(factor))
                value, error = value + factor * found[0], error + abs(factor) * found[1]
            scale = max(value, 0) + least
            if error <= 3 * loss.rtol * scale:
                break
        what = "expected recovery" if k == 1 else "recovery's second moment"
        check_accuracy(what, np.array([low]), np.array([error]), np.array([scale]), 10 * loss.rtol)
        return float(value) if value > error else 0.0

    def std(self, cover: float, mean: float) -> float:
        model, low = self._loss.model, self._deductible
        if low <= model.window[0] and low + cover >= model.ceiling:
            return model.variance**0.5
        second = self.moment(cover, 2)
        return max(second - mean**2, 0.0) ** 0.5 if second < np.inf else np.inf

    def exceeds(self, x: float, limit: float) -> float:
        """P(S > x). At a multiple of the limit the density jumps, which a lattice is slow to
        resolve, so a few claims that take the whole limit are counted apart."""
        model = self._loss.model
        claim, count = model.claim, model.count
        if not (0 < x < 12.5 * limit < np.inf and claim.pieces.list and claim.sf(limit * NEARLY)):
            return float(self._loss.sf(x)[0])
        whole, inside = claim.sf(limit * NEARLY), claim.between(0.0, limit * NEARLY)
        most = int(x / limit + 1e-12)
        result = count.at_least(most + 1, whole)
        for m in range(most + 1):
            if chance := count.thinned(whole).exactly(m):
                rest = Solver(CompoundSum(count.others(m, whole), inside), self._loss.rtol)
                result += chance * rest.sf(max(x - m * limit, 0.0))[0]
        return float(result)
