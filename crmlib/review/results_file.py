"""A review as data: results.json for programs, and results.xlsx for people."""

import json
import math
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from crmlib import __version__
from crmlib.errors import InputError
from crmlib.intervals import IntervalEstimate
from crmlib.review.assembly import Review
from crmlib.review.basis import Basis
from crmlib.review.decision import Compared
from crmlib.review.largest_losses import LARGEST, prepared_claims
from crmlib.review.model_figures import FORECAST_LEVELS, LEVELS, Annual, Figures, or_nan
from crmlib.review.previous import RESULTS_FORMAT
from crmlib.review.pricing import CoverPrice
from crmlib.review.sheets import review_sheets
from crmlib.review.whole_company import as_curve
from crmlib.review.workbook import MOST_ROWS, as_csv, as_workbook

_NO_ESTIMATE = IntervalEstimate()._asdict()


def as_dict(review: Review) -> dict[str, Any]:
    """The contents of results.json. A figure that is infinite or cannot be had is None."""
    options, experience, fitted = review.options, review.book.experience, review.fitted
    book, listing, back_test = review.book.as_reported, review.book.source.listing, review.back_test
    has_exposure = options.exposure_path or options.policies_path
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "statsmodels")}
    results = {
        "format": RESULTS_FORMAT,
        "source": {
            "file": listing.name,
            "sha256": listing.sha256,
            "segment": review.book.source.segment,
        },
        "other_files": review.checksums,
        "claims": {
            "count": len(book.claims),
            "total": math.fsum(book.claims["listed"]),
            "rows_read": listing.rows_read,
            **({"rows_merged": listing.rows_merged} if listing.rows_merged else {}),
            "set_aside": len(review.book.set_aside),
            "threshold": book.threshold,
        },
        "development": _development_results(review),
        "for_year": experience.for_year if experience else None,
        "exposure": experience.next_exposure if experience and has_exposure else None,
        "subject_premium": fitted.pricing.subject_premium,
        "payment_pattern": review.cover.setting.pattern,
        "frequency": _frequency_results(review),
        "severity": _severity_results(review),
        **_on_basis(fitted),
        "forecast": _forecast_results(review),
        "curve": _curve(review),
        "largest_losses": _largest_losses(review),
        "movement": _movement_results(review),
        "alternatives": [
            {"name": each.label} | {x.label: x.of(each.figures).value for x in review.headlines}
            for each in review.alternatives
        ],
        "back_test": [] if back_test is None else back_test.reset_index().to_dict("records"),
        "warnings": review.remarks.warnings,
        "cautions": [
            {"finding": each.finding, "advice": each.advice, "at_stake": money, "leads": leads}
            for each, money, leads in review.cautions
        ],
        "assumptions": review.assumptions,
        "options": options.recorded(),
        "versions": {"crmlib": __version__, "python": platform.python_version(), **libraries},
    }
    return _as_json_values(results)


def _development_results(review: Review) -> dict[str, Any] | None:
    development = review.book.development
    if development is None:
        return None
    record = development.record
    return {
        "basis": record.basis if record else "pattern",
        "as_at": str(development.as_at.date()),
        "reported": math.fsum(development.reported["amount"]),
        "ultimate": development.ultimate._asdict(),
        "tail": development.tail,
        "allowances": {name: each._asdict() for name, each in development.allowances.items()},
        "layers": [
            {"name": each.name, **development.in_layer(each.treaty)} for each in review.cover.layers
        ],
        "by_year": development.by_year().reset_index().to_dict("records"),
    }


def _frequency_results(review: Review) -> dict[str, Any] | None:
    if (count := review.loss_model.count) is None:
        return None
    return {
        "model": count.family,
        "mean": review.fitted.figures.claims._asdict(),
        "contagion": count.contagion,
        "drifts": count.drifts,
        "chance_of_drift": count.level.drift.chance_of_drift if count.level else None,
    }


def _severity_results(review: Review) -> dict[str, Any]:
    size = review.loss_model.sizes.chosen
    return {
        "model": size.kind,
        "params": size.fit.params if size.fit else None,
        "tail_threshold": size.start,
        "automatic": size.automatic is not None,
        "level": size.automatic.factor if size.automatic else 1.0,
        "largest_loss": review.loss_model.best_fit_cap,
        **_claim_results(review.fitted.figures),
    }


def _claim_results(figures: Figures) -> dict[str, Any]:
    quantiles = {str(p): each._asdict() for p, each in figures.claim_quantiles.items()}
    return {"mean": figures.mean_claim._asdict(), "quantiles": quantiles}


def _curve(review: Review) -> dict[str, Any] | None:
    """For a segment, so that it can be added to the others."""
    model = review.shown.figures.model
    if review.book.source.segment is None or not model.has_frequency:
        return None
    return or_nan(lambda: as_curve(model.aggregate()), None)


def _forecast_results(review: Review) -> dict[str, Any] | None:
    model, levels = review.loss_model, list(map(str, FORECAST_LEVELS))
    if (forecast := review.forecast) is None:
        return {"quantiles": dict.fromkeys(levels)} if model.has_frequency else None
    return {
        "quantiles": dict(zip(levels, model.aggregate().quantile(FORECAST_LEVELS), strict=True)),
        "frequency": {"mean": forecast.figures.claims._asdict()},
        "trends": model.trends().to_dict("index"),
        "severity": {"largest_loss": model.largest_loss, **_claim_results(forecast.figures)},
        **_on_basis(forecast),
    }


def _on_basis(basis: Basis) -> dict[str, Any]:
    """The keys that the best fit and the forecast both have."""
    figures, pricing, has_layers = basis.figures, basis.pricing, bool(basis.pricing.layers)
    loading = pricing.loadings.loading
    return {
        "annual_loss": _annual_results(figures.gross),
        "net_annual_loss": _annual_results(figures.net) if has_layers else None,
        "net_with_reinstatement_premiums": _annual_results(basis.net) if has_layers else None,
        "layers": [_layer_results(each, loading) for each in pricing.layers],
        "treaties": [_treaty_results(each, loading) for each in pricing.treaties],
        "layers_as_programme": basis.quoted and _programme_results(basis.quoted, basis),
        "programmes": [_programme_results(each, basis) for each in basis.programmes],
        "retentions": [_programme_results(each, basis) for each in basis.ladder],
    }


def _annual_results(loss: Annual | None) -> dict[str, Any]:
    return {
        "mean": loss.mean._asdict() if loss else _NO_ESTIMATE,
        "var": {str(p): loss.var[p]._asdict() if loss else _NO_ESTIMATE for p in LEVELS},
        "tvar": {str(p): loss.tvar[p]._asdict() if loss else _NO_ESTIMATE for p in LEVELS},
    }


def _treaty_results(price: CoverPrice, loading: float) -> dict[str, Any]:
    modelled = price.modelled
    return {
        "name": price.name,
        "premium": modelled.premium._asdict(),
        "loaded_premium": {end: x * (1 + loading) for end, x in modelled.premium._asdict().items()},
        "expected_loss": modelled.expected_loss._asdict(),
        "std": modelled.std,
        "attach_probability": modelled.attach_probability,
        "quote": _quote_results(price),
        "market": _market_results(price),
        "index_factor": float(price.slip.clause.factors[-1]) if price.slip.clause else None,
        "payout": None if price.payout is None else price.payout.tolist(),
    }


def _layer_results(price: CoverPrice, loading: float) -> dict[str, Any]:
    return {
        "name": price.name,
        **vars(price.slip.written),
        "burning_cost": price.burning_cost,
        **_treaty_results(price, loading),
        "cost_per_claim": price.modelled.per_claim._asdict(),
        "rate_on_line": price.modelled.premium.value / price.line,
        "exhaust_probability": price.modelled.exhaust_probability,
        "exposure_rate": price.blend.exposure,
        "credibility": price.blend.weight,
        "blend": price.blend.value,
    }


def _quote_results(price: CoverPrice) -> dict[str, Any]:
    return {
        "basis": price.basis,
        **price.quote._asdict(),
        "premium": price.premium._asdict(),
        "rate_on_subject_premium": price.rate_on_subject,
        "rate_on_line": price.rate_on_line,
        "payback_years": price.payback,
    }


def _market_results(price: CoverPrice) -> dict[str, Any] | None:
    """None for a cover with no quote and no commission."""
    account, saved = price.account, price.capital_saved
    if not (account.is_quoted or price.slip.has_commission):
        return None
    return account._asdict() | {
        "cost": account.cost,
        "present_value": account.present_value,
        "margin": account.margin,
        "capital_saved": saved,
        "cost_of_capital_saved": account.margin / saved if saved > 0 else None,
    }


def _programme_results(compared: Compared, basis: Basis) -> dict[str, Any]:
    outcome, subject_premium = compared.outcome, basis.pricing.subject_premium
    return {
        "name": compared.name,
        "ceded": compared.ceded._asdict(),
        "cost": outcome.cost,
        "net_loss": outcome.net.mean,
        "net_result": compared.net_result(subject_premium),
        "net_1_in_200": compared.net_one_in_200._asdict(),
        "capital_saved": outcome.net.capital_saved,
        "reinstatement_premiums": outcome.reinstatement_premiums,
        "with_reinstatement_premiums": {
            "net_loss": outcome.with_reinstatements.mean,
            "net_1_in_200": compared.one_in_200._asdict(),
            "capital_saved": compared.capital_saved,
        },
        "quoted": outcome.is_quoted,
        "margin": outcome.margin,
        "cost_of_capital_saved": outcome.cost_of_capital_saved,
        "result_1_in_200": (subject_premium or 0.0) + outcome.result_1_in_200,
        "efficient": basis.is_efficient(compared),
        "simulation": compared.check._asdict() if compared.check else None,
    }


def _largest_losses(review: Review) -> list[dict[str, Any]]:
    places = range(len(review.cover.layers))
    named = ("claim", "row", "date", "reported", "indexed", "developed")
    return [
        {name: claim[name] for name in named} | {"layers": [claim[place] for place in places]}
        for claim in prepared_claims(review.book, review.cover.tower, LARGEST).to_dict("records")
    ]


def _movement_results(review: Review) -> dict[str, Any] | None:
    if (movement := review.movement) is None:
        return None
    figures = movement.figures.items()
    return {
        "file": movement.file,
        "basis": "fitted" if movement.basis is review.fitted else "forecast",
        "figures": [
            {"name": name, "then": then, "now": now.value} for name, (then, now) in figures
        ],
        "steps": movement.steps.to_dict(),
        "notes": movement.notes,
    }


def _as_json_values(value: Any) -> Any:
    """A copy with Python's own floats, and None for those that are not finite."""
    if isinstance(value, dict):
        return {key: _as_json_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json_values(item) for item in value]
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def as_files(review: Review) -> dict[str, bytes]:
    """results.json and results.xlsx, and set_aside.csv if the workbook cannot list those rows."""
    results = as_dict(review)
    aside = review.book.set_aside
    files = {
        "results.json": (json.dumps(results, indent=1, allow_nan=False) + "\n").encode(),
        "results.xlsx": as_workbook(review_sheets(review, results)),
    }
    if len(aside) > MOST_ROWS:
        files["set_aside.csv"] = as_csv(aside)
    return files


def write(review: Review, folder: str | Path) -> None:
    """Write results.json and results.xlsx in `folder`, which must not have them already."""
    files = as_files(review)
    for name in files:
        if Path(folder, name).exists():
            raise InputError(f"{Path(folder, name)} exists already. Choose another results_dir.")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        Path(folder, name).write_bytes(content)
