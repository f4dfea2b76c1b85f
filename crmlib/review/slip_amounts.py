"""From a slip's wording to a `Slip`, with its rates turned into money."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import crmlib
from crmlib import QuotaShare, Slip
from crmlib.errors import InputError
from crmlib.review.slip_wording import Share

_COMMISSIONS = {"commission", "sliding_scale", "profit_share"}
_NO_PATTERN = (
    "needs to know when claims are paid, and the listing has no payments to show it. Give "
    '--payment-pattern, such as "10%, 40%, 80%, 100%".'
)


class Setting(NamedTuple):
    """What a slip's wording may refer to."""

    subject_premium: float | None = None
    pattern: tuple[float, ...] | None = None  # of payment
    inflation: float | None = None

    def needed_pattern(self, user: str) -> tuple[float, ...]:
        if self.pattern is None:
            raise InputError(f"{user} {_NO_PATTERN}")
        return self.pattern


def as_slip(kind: str, terms: dict[str, Any], setting: Setting) -> Slip:
    """`kind` and `terms` are from `parse_treaty`. A layer's amounts are for the whole of it."""
    more = dict(terms.pop("slip", {}))
    treaty = getattr(crmlib, kind)(**terms)
    share, is_proportional = getattr(treaty, "share", 1.0), isinstance(treaty, QuotaShare)

    if is_proportional and isinstance(more.get("premium"), Share):
        raise InputError(
            "A quota share's premium is its share of the subject premium, so quote its commission: "
            '"quota share 30%, commission 25%".'
        )
    whole_premium = more.pop("premium", None)  # for 100% of the treaty

    def money(given: Any) -> Any:
        if isinstance(given, Share):
            return given.rate * _base(given.of, treaty, setting, whole_premium)
        return given

    has_loss_ratios = any(isinstance(end, Share) for end in more.get("corridor", ()))
    if is_proportional and whole_premium:
        whole_premium /= share
    elif is_proportional and (has_loss_ratios or more.keys() & _COMMISSIONS):
        whole_premium = Share(1.0, "subject")
    whole_premium = money(whole_premium)
    if "corridor" in more:
        treaty = replace(treaty, corridor=tuple(map(money, more.pop("corridor"))))
    if "swing" in more:
        load, *bounds = more["swing"]
        minimum, maximum = (share * money(bound) for bound in bounds)
        if maximum < minimum:
            raise InputError('A swing has its minimum first: "swing 100/75, min 3%, max 10%".')
        more["swing"] = load, minimum, maximum
    if "clause" in more:
        clause, margin, rate = more["clause"]
        if (rate := setting.inflation if rate is None else rate) is None:
            raise InputError(
                'An index clause needs the rate at which the index will rise. Write "indexed at '
                '3%" or "franchise 10% at 3%", or give --inflation.'
            )
        more["clause"] = setting.needed_pattern("An index clause"), rate, clause, margin
    return Slip(treaty, None if whole_premium is None else share * whole_premium, **more)


def _base(of: str, treaty: Any, setting: Setting, premium: float | None) -> float:
    """What a rate is a share of."""
    if of == "line" and getattr(treaty, "limit", math.inf) < math.inf:
        return treaty.limit
    if of == "subject" and setting.subject_premium:
        return setting.subject_premium
    if of == "premium" and premium:
        return premium
    raise InputError(
        {
            "line": 'A rate on line needs a limit. Give the premium as an amount: "quoted 900k".',
            "subject": "Its terms refer to the subject premium. Give it with --subject-premium.",
            "premium": 'A corridor in loss ratios needs a premium, such as "quoted 900k". Or give '
            'its ends in money: "corridor 350k to 700k".',
        }[of]
    )
