"""Say how a listing was read, for people and for programs."""

from typing import Any

from crmlib.reading.listing import Listing
from crmlib.reading.table import quoted
from crmlib.wording import listed, printable

_MOST_ROWS = 1000


def describe(listing: Listing) -> dict[str, Any]:
    """The facts of a listing as plain values, ready for JSON."""
    claims, aside = listing.claims, listing.set_aside
    facts = {
        "file": listing.name,
        "sha256": listing.sha256,
        "rows_read": listing.rows_read,
        "count": len(claims),
        "total": float(f"{claims.amount.sum():.15g}"),
        "smallest": float(claims.amount.min()),
        "median": float(claims.amount.median()),
        "largest": float(claims.amount.max()),
    }
    if "date" in claims:
        facts["first_date"] = claims.date.min().date().isoformat()
        facts["last_date"] = claims.date.max().date().isoformat()
    if "year" in claims:
        facts |= {"first_year": int(claims.year.min()), "last_year": int(claims.year.max())}
    if "censored" in claims:
        facts["censored"] = int(claims.censored.sum())
    if "segment" in claims:
        facts["segments"] = int(claims.segment.nunique())
    return facts | {
        "set_aside": len(aside),
        "set_aside_by_reason": aside.reason.value_counts().to_dict(),
        "set_aside_rows": aside.head(_MOST_ROWS).to_dict("records"),
        "choices": listing.choices,
        "other_columns": listing.other_columns,
        "notes": listing.notes,
        "doubts": listing.doubts,
    }


def _money(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 else f"{value:.3g}"


def describe_text(listing: Listing) -> str:
    """The same facts as lines for a terminal."""
    facts = describe(listing)
    rows = (
        f"{facts['rows_read']:,} read = {facts['count']:,} used + {facts['set_aside']:,} set aside"
    )
    items = {"rows": rows}
    items |= {key: _money(facts[key]) for key in ("total", "smallest", "median", "largest")}
    for unit in ("date", "year"):
        if f"first_{unit}" in facts:
            items.setdefault("period", f"{facts[f'first_{unit}']} to {facts[f'last_{unit}']}")
    items |= {key: f"{facts[key]:,}" for key in ("censored", "segments") if key in facts}
    items |= listing.choices
    if listing.other_columns:
        items["not used"] = listed([quoted(name) for name in listing.other_columns], 20)
    items["SHA-256"] = listing.sha256
    width = max(map(len, items))
    lines = [listing.name, *(f"  {key:<{width}}  {value}" for key, value in items.items())]
    if len(listing.set_aside):
        lines += ["", "Set aside"]
        for reason, group in listing.set_aside.groupby("reason", sort=False):
            some = group.head(10)
            places = [
                f"row {row} {quoted(value) if value else ''}".strip()
                for row, value in zip(some.row, some.value, strict=True)
            ]
            more = f" and {len(group) - 10:,} more" if len(group) > 10 else ""
            lines.append(f"  {reason} ({len(group):,}): {', '.join(places)}{more}")
    assumed = [note for note in listing.notes if note not in listing.doubts]
    for heading, notes in (("Notes", assumed), ("Check", listing.doubts)):
        lines += ["", heading, *(f"  {note}" for note in notes)] if notes else []
    return "\n".join(map(printable, lines))
