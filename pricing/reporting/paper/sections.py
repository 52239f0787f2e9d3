"""The paper's sections in their order. Each stands on its own, as a tab of the run's page does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from pricing.errors import NotFoundError
from pricing.reporting.html import templates
from pricing.reporting.paper import appendices, covers, evidence, impact, look_back
from pricing.reporting.paper.blocks import Blocks
from pricing.reporting.paper.factors import relativities, unrated
from pricing.reporting.paper.first_page.proposal import first_page
from pricing.reporting.paper.subject import Paper
from pricing.reporting.paper.years import bridge, outlook

_FIRST_PAGE = "proposal"


@dataclass(frozen=True)
class Section:
    """One section of the paper.

    Attributes:
        key: Its anchor, and its name in a page's address.
        title: Its heading and its tab.
        content: Gives its blocks. It is called only when the section is shown.
        applies: Whether a paper has it. This must be quick.
        scope: With several covers, whether it is of the whole policy, of each cover, or of both.
        is_appendix: Whether it comes after all that a committee decides on.
        is_settled: False if approvals, publications or later runs can change it.
        split: Gives several contents in place of `content`, each for a tab of its own.
    """

    key: str
    title: str
    content: Callable[[Paper], Blocks]
    applies: Callable[[Paper], object] = lambda _: True
    scope: Literal["whole", "cover", "both"] = "cover"
    is_appendix: bool = False
    is_settled: bool = True
    split: Callable[[Paper], list[Callable[[Paper], Blocks]]] | None = None


def _has_evidence(paper: Paper) -> bool:
    """A flat rate ranks nobody."""
    return bool(evidence.has_any(paper)) and not paper.findings.flat


SECTIONS = (
    Section("covers", "Covers", covers.section, lambda paper: paper.covers, scope="whole"),
    Section("impact", "Impact", impact.section, scope="whole", is_settled=False),
    Section(
        "bridge", "Bridge", bridge.section, lambda x: x.findings.years, "whole", is_settled=False
    ),
    Section(
        "look-back",
        "The last forecast",
        look_back.section,
        look_back.applies,
        "whole",
        is_settled=False,
    ),
    Section("years", "Years", outlook.section, outlook.applies, scope="both"),
    Section("relativities", "Relativities", relativities.section, split=relativities.tabs),
    Section("unrated", "Factors not rated on", unrated.section, unrated.factors),
    Section("evidence", "Evidence", evidence.section, _has_evidence),
    Section("data", "Data", appendices.data, scope="whole", is_appendix=True),
    Section(
        "tables", "Long tables", relativities.long_tables, relativities.long_terms, is_appendix=True
    ),
    Section("methods", "Methods", appendices.methods, scope="both", is_appendix=True),
    Section("models", "Models", appendices.models, is_appendix=True),
)


@dataclass(frozen=True)
class _Placed:
    title: str
    heading: str
    blocks: Callable[[], Blocks]
    is_settled: bool


def titles(paper: Paper) -> dict[str, str]:
    """By key, the sections that this paper has."""
    return {_FIRST_PAGE: "Proposal"} | {key: x.title for key, x in _placed(paper)}


def is_settled(paper: Paper, key: str) -> bool:
    """Whether a section stays as it is, whatever is approved or published later."""
    return any(placed.is_settled for found, placed in _placed(paper) if found == key)


def section_html(paper: Paper, key: str) -> str:
    """One section, with everything in it escaped."""
    if key == _FIRST_PAGE:
        template = templates().get_template("paper/proposal.html")
        return template.render(first_page(paper), paper=paper, run=paper.run, key=key)
    if (placed := dict(_placed(paper)).get(key)) is None:
        raise NotFoundError(f"the paper has no part '{key}'")
    template = templates().get_template("paper/section.html")
    return template.render(key=key, heading=placed.heading, blocks=list(placed.blocks()))


def _placed(paper: Paper) -> Iterator[tuple[str, _Placed]]:
    """The whole first and then each cover; and the same again for the appendices."""
    for is_appendix in (False, True):
        sections = [section for section in SECTIONS if section.is_appendix == is_appendix]
        for section in sections:
            if section.scope != "cover" or not paper.covers:
                yield from _tabs(section, paper)
        for number, (name, cover) in enumerate(paper.covers.items(), 1):
            for section in sections:
                if section.scope != "whole":
                    key, title = f"cover{number}-{section.key}", f"{section.title}: {name}"
                    yield from _tabs(replace(section, key=key, title=title), cover)


def _tabs(section: Section, paper: Paper) -> Iterator[tuple[str, _Placed]]:
    if not section.applies(paper):
        return
    title = section.title
    heading = f"Appendix. {title}" if section.is_appendix else title
    first, *rest = section.split(paper) if section.split else [section.content]
    yield section.key, _Placed(title, heading, partial(first, paper), section.is_settled)
    for number, content in enumerate(rest, 2):
        placed = _Placed(f"{title} {number}", "", partial(content, paper), section.is_settled)
        yield f"{section.key}-{number}", placed
