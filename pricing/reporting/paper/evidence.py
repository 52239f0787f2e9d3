"""How the premiums did on policies that the models had not seen, and what restrictions cost."""

import numpy as np
from matplotlib.ticker import PercentFormatter

from pricing.ratemaking.comparison.held_out.lift import Lift
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.reporting.drawing import GREY, ORANGE, PALE, Chart, drawing, legend, method_colours
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper import held_out
from pricing.reporting.paper.blocks import Blocks, Heading, Note, side_by_side, together
from pricing.reporting.paper.subject import Subject
from pricing.reporting.wording import restrictions_on

_CHALLENGERS, _RIVALS = 4, 3
_PARTS = {"frequency": "How often policies claim", "severity": "How large claims are"}


def has_any(subject: Subject) -> bool:
    """Whether the run has something to set the premiums against."""
    comparison = subject.findings.comparison
    has_rival = comparison is not None and len(comparison.in_sample) > 1
    return bool(has_rival or subject.held_out or subject.allocation.table)


def section(subject: Subject) -> Blocks:
    """The held-out evidence, the cost of the table, and the Lorenz curves."""
    if subject.held_out:
        yield held_out.method_note(subject)
        yield from held_out.blocks(subject)
        yield deviance(subject)
        yield side_by_side(*(lifts := lift_charts(subject)))
        if len(lifts) > 1:
            yield Note(
                "A double lift sorts unseen policies by how far two premiums disagree, and shows "
                "each one's loss ratio as a share of its own average. The flatter line is better."
            )
    if fit := table_fit(subject):
        heading = Heading("What the table and its restrictions cost")
        yield together(heading, fit, restriction_costs(subject))
    if curves := lorenz_charts(subject):
        note = Note(
            "Each is drawn as its distance from the diagonal: the share of premiums less the share "
            "of claims. Where a line is above zero, that rival could win policies that pay more "
            "than they cost. Its Gini index, in brackets, is twice the area under it."
        )
        yield together(Heading("Ordered Lorenz curves, in sample"), note, side_by_side(*curves))


def deviance(subject: Subject) -> Listing | None:
    """The risk model against one flat rate."""
    if subject.held_out is None:
        return None
    rows = [
        [_PARTS[part], figure(found["flat"], ",.1f"), figure(found["model"], ",.1f")]
        + [figure(1 - found["model"] / found["flat"] if found["flat"] else None, "+.2%")]
        for part, found in subject.held_out["deviance"].items()
    ]
    note = (
        "Deviance measures how far predictions miss. Most of it is chance, so a gain of a few "
        "percent is usual; with none, the factors tell nothing of that part."
    )
    return Listing("Held-out deviance", ["", "One flat rate", "Model", "Gain"], rows, note=note)


def lift_charts(subject: Subject) -> list[Chart]:
    """The method's lift, and its double lifts: on the current premiums, and on its best rivals."""
    lifts, method = subject.held_out["lift"] if subject.held_out else {}, subject.method
    if method not in lifts:
        return []
    charts, colours = (
        [_lift(lifts[method], method)],
        method_colours(subject.findings.priced, method),
    )
    rivals = [CURRENT] * (f"{method}/{CURRENT}" in lifts)
    for rival in [*rivals, *(name for name in _rivals(subject) if name in lifts)][:_RIVALS]:
        ours, theirs = lifts.get(f"{method}/{rival}"), lifts.get(f"{rival}/{method}")
        if found := ours or theirs:
            pair = {name: colours[name] for name in (rival, method)}
            charts.append(_double_lift(found, pair, turned=ours is None))
    return charts


def _rivals(subject: Subject) -> list[str]:
    comparison = subject.findings.comparison
    matrix = (comparison.holdout or comparison.in_sample) if comparison else {}
    row = matrix.get(subject.method, {})
    return sorted(row, key=lambda name: -row[name].index)


def _lift(lift: Lift, method: str) -> Chart:
    chart, years = Chart("Lift: claims rise with the premium, if it is right"), lift["exposure"]
    at = np.flatnonzero(years)
    claims, premiums = np.array([lift["claims"], lift["premiums"][method]])[:, at] / np.take(
        years, at
    )
    with drawing(chart, height=2.4, below=0.5) as axes:
        axes.bar(at + 1, claims, color=PALE, label="claims a year")
        axes.plot(at + 1, premiums, "o-", color=ORANGE, markersize=4, label="risk premium")
        axes.set(xticks=range(1, 11), xlabel="tenths of the exposure, lowest premium first")
        axes.xaxis.grid(False)
        legend(axes)
    return chart


def _double_lift(lift: Lift, colours: dict[str, str], turned: bool) -> Chart:
    """Current premiums hold costs that risk premiums do not, so each line is put at one level."""
    rival, method = colours
    chart, step = Chart(f"Double lift against {_called(rival)}"), -1 if turned else 1
    claims, at = np.array(lift["claims"][::step]), np.flatnonzero(lift["exposure"][::step])
    with drawing(chart, height=2.4, below=0.5) as axes:
        axes.axhline(1, color=GREY, linewidth=0.7)
        for name, colour in colours.items():
            premiums = np.array(lift["premiums"][name][::step])
            ratios = claims[at] / premiums[at] * premiums.sum() / claims.sum()
            axes.plot(at + 1, ratios, "o-", color=colour, ms=4, label=name)
        axes.set(xticks=range(1, 11), xlabel=f"tenths, by the premium of {method} over {rival}")
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        legend(axes)
    return chart


def _called(method: str) -> str:
    return "the current premiums" if method == CURRENT else method


def lorenz_charts(subject: Subject) -> list[Chart]:
    """Ordered Lorenz curves less their diagonal, on which they would all seem to lie."""
    if (comparison := subject.findings.comparison) is None:
        return []
    charts, colours = [], method_colours(subject.findings.priced, subject.method)
    for base in dict.fromkeys([subject.method, CURRENT]):
        if not (row := comparison.in_sample.get(base)):
            continue
        names = sorted(row, key=lambda name: (name != subject.method, -row[name].index))
        charts.append(Chart(f"Who could select against {_called(base)}"))
        with drawing(charts[-1], height=2.6, below=0.5) as axes:
            axes.axhline(0, color=GREY, linewidth=0.7)
            for name in names[:_CHALLENGERS]:
                premiums, losses = np.array(comparison.lorenz[base][name])
                label = f"{name} ({row[name].index:.1f})"
                axes.plot(premiums, premiums - losses, color=colours[name], lw=1.1, label=label)
            axes.set_xlabel("share of premiums, taking first what the rival prices lowest")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(PercentFormatter(1))
            legend(axes)
    return charts


def table_fit(subject: Subject) -> str | None:
    """How near the table is to its source, and what that costs on unseen policies."""
    summary, comparison = subject.allocation.summary, subject.findings.comparison
    if "gaps" not in summary:
        return None
    source, gaps = summary["source"], summary["gaps"]
    sentence = (
        f"The table is fitted to the premiums of {source}. Half of the exposure is within "
        f"{gaps['median']:.1%} of them, 99% within {gaps['percentile_99']:.1%}, and all within "
        f"{gaps['largest']:.1%}."
    )
    holdout = (comparison and comparison.holdout) or {}
    if gini := holdout.get(subject.method, {}).get(source):
        verdict = "a cost" if gini.index > 2 * gini.standard_error else "no cost beyond chance"
        sentence += (
            f" On unseen policies, {source} scores a Gini index of {gini.index:.1f} ± "
            f"{gini.standard_error:.1f} against the table: that shows {verdict}."
        )
    return sentence


def restriction_costs(subject: Subject) -> Listing | None:
    """For each restricted factor, the premium that the table moves between its levels."""
    spec = subject.findings.spec
    if subject.allocation.table is None or spec.table is None:
        return None
    source, rows = subject.source, []
    for name, found in subject.digest["one_ways"].items():
        if not (restrictions := restrictions_on(name, spec.table)):
            continue
        ours = np.array(found["premiums"][subject.method])
        free = np.array(found["premiums"].get(source, found["expected"]))
        free *= ours.sum() / free.sum()
        seen = np.flatnonzero(free > 0)
        changes, moved = ours[seen] / free[seen] - 1, np.abs(ours - free).sum() / 2
        ends = [
            f"{found['levels'][seen[at]]}: {figure(changes[at], '+.1%')}"
            for at in (changes.argmax(), changes.argmin())
        ]
        rows.append([name, "; ".join(restrictions), *ends, figure(moved / ours.sum(), ".2%")])
    against = source if source in subject.findings.priced else "expected claims, scaled alike"
    note = f"Against {against}. What is moved is paid by some levels on behalf of others."
    headings = ["Factor", "Restriction", "Pays most extra", "Gains most", "Premium moved"]
    return Listing("", headings, rows, labels=4, note=note) if rows else None
