"""An earlier review's results.json, of any format, read for what it can say."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crmlib import Layer
from crmlib.errors import InputError

RESULTS_FORMAT = 1
THEN, NOW = "Last review", "This review"


def on_the_forecast(results: dict[str, Any]) -> dict[str, Any] | None:
    """Results with the forecast's figures in place of the best fit's. None if they have none."""
    forecast = results.get("forecast")
    if not (isinstance(forecast, dict) and "annual_loss" in forecast):
        return None
    merged = {
        key: {**results.get(key, {}), **forecast.get(key, {})} for key in ("frequency", "severity")
    }
    return results | forecast | merged


@dataclass(frozen=True)
class Previous:
    """Whatever the file lacks is None, or NaN where a number is asked for."""

    name: str
    results: dict[str, Any]

    def get(self, *keys: str | int) -> Any:
        found: Any = self.results
        for key in keys:
            try:
                found = found[key]
            except (KeyError, IndexError, TypeError):
                return None
        return found

    def number(self, *keys: str | int) -> float:
        """A number, or the value of an estimate."""
        found = self.get(*keys)
        found = found.get("value") if isinstance(found, dict) else found
        return float(found) if isinstance(found, int | float) and abs(found) < 1e300 else math.nan

    @property
    def layers(self) -> dict[int, Layer]:
        """By their places in the file."""
        listed, found = self.get("layers"), {}
        for place, each in enumerate(listed if isinstance(listed, list) else []):
            try:
                given = [name for name in Layer.__dataclass_fields__ if each.get(name) is not None]
                terms: dict[str, Any] = {"limit": math.inf} | {name: each[name] for name in given}
                found[place] = Layer(**terms).scaled(each.get("index_factor") or 1.0)
            except (InputError, TypeError, AttributeError):
                raise InputError(
                    f"{self.name}: the terms of layer {place + 1} cannot be read. Give --previous "
                    "the file as the review wrote it."
                ) from None
        return found


def read_previous(path: Path, segment: str | None) -> Previous | None:
    """For a segment the file is segments.json, and the result is None if the segment is new."""
    cure = "Give --previous the results.json in the folder of an earlier review."
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not a JSON file ({error}). {cure}") from None
    whole = Previous(path.name, document)
    if whole.number("format") > RESULTS_FORMAT:
        raise InputError(f"{path.name} is in a later format. Upgrade crmlib to read it.")
    segments = whole.get("segments")
    if segment is not None:
        if not isinstance(segments, list):
            raise InputError(f"With --by, give --previous a segments.json, and not {path.name}.")
        names = [whole.get("segments", place, "name") for place in range(len(segments))]
        own = whole.get("segments", names.index(segment), "results") if segment in names else None
        return Previous(path.name, own) if own else None
    if math.isnan(whole.number("format")) or math.isnan(whole.number("claims", "count")):
        raise InputError(f"{path.name} does not hold the results of one review. {cure}")
    return whole
