"""The examples of the page on governance run in order."""

from tests.support.manual import blocks, shell


def test_the_examples_end_in_a_corrected_tariff_and_a_trail_that_verifies(commands):
    shown = shell(commands, "\n".join(blocks("docs/governance.md", "sh")))
    for sentence in (
        "It has 1 of the 2 approvals that it needs.",
        "Against motor@1 (tsper, from",
        "It replaces motor@1.",
        "A mistyped year",
        "driver_age=60+, vehicle=family, region=town",
        "motor@1 is revoked",
        "Erased the unused columns of 1 quote.",
        "verify, with 1 kept quote.",
    ):
        assert sentence in shown
