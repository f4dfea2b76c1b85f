"""What the reader must be told about development, or about the lack of it."""

import math

from crmlib.claim_projection import TAIL_DECAY
from crmlib.reading import Listing
from crmlib.review.cautions import Caution, Remarked
from crmlib.review.listed_book import ListedBook
from crmlib.run_off.changes import Allowance
from crmlib.run_off.outcomes import Development
from crmlib.run_off.status_history import StatusHistory
from crmlib.run_off.triangles import Record
from crmlib.wording import plain, rounded

_CURE = "Give a listing with yearly valuations, or --development-pattern."
_FEW_MOVES = 50
_MATERIAL = 0.01  # of the ultimate


def check_maturity(book: ListedBook) -> Remarked:
    listing, development = book.source.listing, book.development
    if development is None or not development.moves_open_claims:
        yield from _check_open_claims(listing, book.options.development)
    all_closed = "open" in listing.claims and not listing.claims["open"].any()
    record = development.record if development else None
    if all_closed and not listing.paid_only and not (record and record.statuses.use == "unused"):
        yield Caution(
            "Every claim is closed. If the listing holds only settled claims, its latest years "
            "lack the slow, large ones, and the forecast is too low.",
        )
    if development is None:
        yield (
            "Amounts are taken as final: nothing is added for claims that are still to grow or to "
            "be reported."
        )
    elif development.record:
        yield from _check_record(development, development.record)
    else:
        yield from _check_pattern(development)


def _check_open_claims(listing: Listing, may_develop: bool) -> Remarked:
    """This goes above every other warning."""
    claims = listing.claims
    cure = _CURE if may_develop else "Leave out --no-development to allow for that."
    if "open" in claims and claims["open"].any():
        share = claims["amount"][claims["open"]].sum() / claims["amount"].sum()
        paid = ", and count only what has been paid on them" if listing.paid_only else ""
        yield Caution(
            f"{claims['open'].sum():,} claims, with {share:.0%} of the money, are still open. The "
            f"figures take them as final{paid}. Open claims usually grow, and a layer's share of "
            "them grows most, so the forecast is likely to be too low.",
            cure,
            grave=True,
            first=True,
            rows=claims["row"][claims["open"]].tolist(),
        )
    elif listing.valuations is not None and "open" not in claims:
        yield Caution(
            "The claims' amounts change over time, and the figures take the latest as final, so "
            "the forecast is likely to be too low.",
            cure,
            grave=True,
            first=True,
        )


def _check_record(development: Development, record: Record) -> Remarked:
    reported, ultimate = development.reported["amount"].sum(), development.ultimate
    how = {
        "valuations": "Open claims and late ones are developed from the listing's own valuations",
        "payments": "What has been paid is developed from the listing's own payments",
        "report dates": "Claims not yet reported are added, going by the listing's report dates",
    }
    yield (
        f"{how[record.basis]}, as at {record.as_at.date()}. That takes the cost of its years from "
        f"{rounded(reported)} to {rounded(ultimate.value)}. Claims are taken to be reported, "
        "reserved and settled much as they were in the past. --no-development turns this off."
    )
    if record.moves is not None:
        which = "Closed claims stay as they are. An open one"
        if record.moves.of_closed:
            which = "Closed claims may reopen, as earlier ones did. An open one"
        if record.statuses.use == "unused":
            which = "Any claim may still move. One"
        yield (
            f"{which} that outlasts the record moves as the oldest did, but only "
            f"{TAIL_DECAY:.0%} as far with each further year."
        )
        yield from _check_statuses(record.statuses)
        yield from _check_moves(development, record)
        yield from _check_changes(development, record)
    young = development.reported["year"][record.ages(development.reported) < 0]
    if len(young):
        yield Caution(
            f"Claims since {record.year_end.date()} are younger than any that the listing has "
            "followed for a year, so they are likely to be underdeveloped.",
            f"Leave them out with --exclude-year {young.max():.0f}.",
            year=int(young.max()),
        )
    if record.arrivals.arrived[-2] > 0.02 * record.arrivals.listed[-2]:
        yield Caution(
            "New claims were still arriving at the oldest age on record, and none is added beyond "
            "it. If that goes on, the forecast is too low.",
        )


def _check_statuses(statuses: StatusHistory) -> Remarked:
    inferred = "A claim that is now closed is taken to have been open until its amount last moved."
    if statuses.use == "unused":
        never = "No claim's status ever changes. " if statuses.never_change else ""
        yield Caution(
            f"{never}Claims marked as closed went on to move, by {rounded(statuses.closed_moves)} "
            "in all. So the statuses are not used, and every claim is developed as if it could "
            "still move.",
            "Check that each row has the status that the claim had at that valuation, and that "
            "the listing does not leave out the claims that are still open.",
            grave=True,
        )
    elif statuses.never_change:
        yield Caution(
            "No claim's status ever changes from one valuation to the next, so the listing seems "
            f"to repeat today's status on every row. {inferred}",
            "If you can, give each row the status that the claim had at that valuation.",
            varies="development",
        )
    elif statuses.use == "inferred":
        yield (f"The listing gives only each claim's latest status. {inferred}")


def _check_moves(development: Development, record: Record) -> Remarked:
    assert record.moves
    ultimate = development.ultimate
    if len(record.moves.age) < _FEW_MOVES:
        yield Caution(
            f"The development of open claims rests on only {len(record.moves.age)} yearly moves.",
            "A market pattern may be safer: --development-pattern.",
            varies="development",
        )
    oldest = record.ages(development.reported) >= record.oldest_age
    money = development.reported["amount"][oldest]
    still_open = money[development.reported["may move"]].sum() / (money.sum() or math.inf)
    tail = development.tail / ultimate.value
    if abs(tail) > 0.02 or (still_open > 0.2 and not record.moves.stays_open.all()):
        yield Caution(
            f"The record is short: its oldest year still has {still_open:.0%} of its money open. "
            f"What happens later is an assumption, which makes up {tail:.0%} of the ultimate and "
            "could be well out.",
            "If you know the pattern, give --development-pattern.",
            share=abs(tail),
        )


def _check_changes(development: Development, record: Record) -> Remarked:
    """Each sign that the past is no guide, if its allowance is large enough to matter."""
    ultimate, found = development.ultimate.value, development.method_error
    assert found

    def caution(allowance: Allowance, finding: str, advice: str) -> Remarked:
        if allowance.error > _MATERIAL * ultimate:
            effect = "The interval of the ultimate allows for that."
            if shift := allowance.shift:
                moved = f"{'raised' if shift > 0 else 'lowered'} by {rounded(abs(shift), 2)}"
                effect = f"The ultimate is {moved} for that, and its interval is wider."
            yield Caution(f"{finding} {effect}", advice, share=allowance.error / ultimate)

    if ladder := record.ladder:
        yield from caution(
            found.ladder,
            f"The chain ladder gives {rounded(ladder.ultimate.sum())}, with a standard error of "
            f"{rounded(ladder.stderr, 2)}, and so disagrees with developing each claim.",
            "Study the triangle before relying on either.",
        )
    growth, years, _ = found.effect
    when = f"each of the last {years} years" if years > 1 else "the last year"
    yield from caution(
        found.calendar,
        f"In {when}, open claims grew by about {abs(growth):.0%} "
        f"{'more' if growth > 0 else 'less'} than like claims did before. Prices, case reserving "
        "or the speed of settlement may have changed.",
        "Ask the claims department which, and what is still to come.",
    )
    yield from caution(
        found.prices,
        f"Late claims have grown {'dearer' if found.inflation > 0 else 'cheaper'} by about "
        f"{abs(found.inflation):.0%} a year, beyond any index that was given, and those still to "
        "come are priced to match.",
        "If that is inflation, give --inflation or --index.",
    )


def _check_pattern(development: Development) -> Remarked:
    assert development.pattern
    pattern = development.pattern
    reported, ultimate = development.reported["amount"].sum(), development.ultimate.value
    yield (
        "The pattern given takes the cost of the listed years from "
        f"{rounded(reported)} to {rounded(ultimate)}, "
        f"as at {pattern.as_at.date()}. A year older than the pattern is final. The outcome of an "
        f"open claim is lognormal, with a log standard deviation of "
        f"{plain(pattern.given.spread)} (--development-spread)."
    )
    yield Caution(
        "The intervals take the development pattern as exact, and the layers' prices depend on "
        "the spread assumed for open claims.",
        "Try other values of both.",
        varies="development",
    )
    if pattern.as_at_assumed:
        yield Caution(
            f"The claims are taken to be valued at {pattern.as_at.date()}. If it was later, the "
            "pattern adds too much.",
            "If so, give --valuation-date.",
            varies="development",
        )
    if not pattern.has_counts:
        yield Caution(
            "The pattern's growth is put on the listed claims as far as they can bear it. If "
            "much of it is claims not yet reported, the count is too low and the sizes too high.",
            "If so, give --count-pattern.",
        )
