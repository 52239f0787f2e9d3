"""How the last tariff's forecast did."""

from pricing.reporting.monitoring.listings import look_back
from pricing.reporting.paper.blocks import Blocks, side_by_side
from pricing.reporting.paper.subject import Paper


def applies(paper: Paper) -> bool:
    """Whether an earlier version was monitored."""
    return paper.briefing.monitoring is not None


def section(paper: Paper) -> Blocks:
    """From its latest monitoring."""
    from pricing.reporting.monitoring.charts import outlook_chart

    found = paper.briefing.monitoring
    assert found is not None and found.summary is not None
    yield from look_back(found)
    if found.summary.outlook:
        yield side_by_side(outlook_chart(found.summary.outlook))
