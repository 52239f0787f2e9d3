"""The fitted models of a run as tables, from its JSON result."""

from collections.abc import Iterator

from pricing.records import Document
from pricing.reporting.listings.listing import NOTHING, Listing, figure

CURVE_TITLES = {"per": "Parametric expectile regression", "pqr": "Parametric quantile regression"}

_LIKELIHOOD_TITLES = {
    "frequency": "Frequency",
    "severity": "Mean severity",
    "generalised_gamma": "Generalised gamma",
}


def model_listings(run: Document) -> Iterator[Listing]:
    """Every table that the run's models have."""
    models = {name: model for name, model in run["models"].items() if model["status"] == "ok"}
    if regressions := {name: models[name] for name in _LIKELIHOOD_TITLES if name in models}:
        yield from filter(None, [term_freedom(run)])
        yield _regressions(regressions)
        yield _likelihoods(regressions, run["likelihood"])
    for name, title in CURVE_TITLES.items():
        if name in models:
            yield _curves(title, models[name])
            if "wald" in models[name]:
                yield _wald_tests(title, models[name]["wald"])
            if "candidates" in models[name]:
                yield _candidates(title, models[name])
    for name, title in (("tail_var", "Kernel VaR"), ("tail_cte", "CTE-minimising premium")):
        if name in models:
            groups = models[name]["groups"]
            rows = [[g["group"], figure(g["count"], ","), figure(g["value"])] for g in groups]
            yield Listing(f"{title} by tail group", ["Group", "Claimants", "Value"], rows)


def term_freedom(run: Document) -> Listing | None:
    """How much of each term the claims support. Only a model with penalties has this."""
    titles = _LIKELIHOOD_TITLES | {name: name.upper() for name in CURVE_TITLES}
    found = {
        title: terms
        for name, title in titles.items()
        if isinstance(terms := run["models"].get(name, {}).get("terms"), dict)
    }
    kinds = {name: term["kind"] for terms in found.values() for name, term in terms.items()}
    if set(kinds.values()) <= {"factor"}:
        return None
    rows = [
        [name, kind]
        + [
            figure(terms.get(name, {}).get("effective_degrees_of_freedom"), ".1f")
            for terms in found.values()
        ]
        for name, kind in kinds.items()
    ]
    note = "Near 0, the claims give a term no support, and it has been shrunk to nothing."
    return Listing("Effective degrees of freedom", ["Term", "Kind", *found], rows, 2, note)


def _estimate(value: float, error: float | None) -> str:
    layout = ".4f" if abs(value) >= 0.001 or value == 0 else ".2e"
    return f"{figure(value, layout)} ({figure(error, layout)})"


def _regressions(models: Document) -> Listing:
    rows = [
        [column]
        + [
            _estimate(m["coefficients"][column], m["standard_errors"][column])
            if column in m["coefficients"]
            else NOTHING
            for m in models.values()
        ]
        for column in next(iter(models.values()))["coefficients"]
    ]
    headings = ["Coefficient", *(_LIKELIHOOD_TITLES[name] for name in models)]
    return Listing("Regression coefficients", headings, rows, note="Standard errors in brackets.")


def _likelihoods(models: Document, both: Document | None) -> Listing:
    def form(model: Document) -> str:
        if "dispersion" in model:
            power = model.get("count_power")
            bursts = "" if power is None else f"; claims in bursts, p = {power:.2f}"
            return f"{model['family']}, φ = {model['dispersion']:.5g}{bursts}"
        if "scale" in model:
            shape = "lognormal limit" if model["lognormal_limit"] else f"k = {model['shape']:.4g}"
            return f"{shape}, ω = {model['scale']:.4g}"
        if "tweedie" in model:
            return "tweedie, p = {power:.3f}, φ = {dispersion:.5g}".format(**model["tweedie"])
        if "claims_per_episode" in model:
            return f"{model['link']}; {model['claims_per_episode']:.2f} claims an episode"
        return str(model["link"])

    def criteria(model: Document) -> list[str]:
        return [figure(model[key]) for key in ("log_likelihood", "aic", "bic")]

    rows = [
        [_LIKELIHOOD_TITLES[name], form(model), *criteria(model)] for name, model in models.items()
    ]
    if both:
        rows.insert(2, ["Both together", "", *criteria(both)])
    return Listing("Fit", ["Model", "Form", "Log-likelihood", "AIC", "BIC"], rows, labels=2)


def _curves(title: str, model: Document) -> Listing:
    rows = [
        [column, *map(_estimate, values, model["standard_errors"][column])]
        for column, values in model["coefficients"].items()
    ]
    note = (
        f"Basis {model['basis']}; integrated loss {model['loss']:.5f}; "
        f"{'converged' if model['converged'] else 'NOT CONVERGED'}. "
        f"Classes whose curve decreases somewhere: {model['crossings']:,}."
    )
    return Listing(
        title, ["Coefficient", *(model.get("basis_terms") or model["terms"])], rows, note=note
    )


def _wald_tests(title: str, wald: Document) -> Listing:
    rows = [
        [kind, name, figure(test["statistic"], ",.1f"), str(test["degrees_of_freedom"])]
        + [
            "< 0.001"
            if test["p_value"] is not None and test["p_value"] < 0.001
            else figure(test["p_value"], ".3f")
        ]
        for kind, tests in (("factor", wald["factors"]), ("basis term", wald["terms"]))
        for name, test in tests.items()
    ]
    return Listing(f"{title}: Wald tests", ["Of the", "", "χ²", "Degrees", "p"], rows, labels=2)


def _candidates(title: str, model: Document) -> Listing:
    keys = ("loss", "cross_validated_loss", "distance")
    rows = [
        [entry["basis"], *(figure(entry.get(key), ".5f") for key in keys)]
        + [str(entry.get("crossings", NOTHING))]
        for entry in model["candidates"]
    ]
    return Listing(
        f"{title}: choice of basis",
        ["Basis", "Loss", "Cross-validated", "Distance", "Crossings"],
        rows,
        note="Distance is the root mean square gap from the level-by-level fit, in log severity.",
        marked=[at for at, row in enumerate(rows) if row[0] == model["basis"]][:1],
    )
