"""The changes between two specs, in words."""

from pricing.reporting.listings.settings import changed_settings
from pricing.spec.sections import Spec


def spec(factors=("age", "zone"), data=None, **sections):
    data = {"policies": "/srv/2025/motor.csv", "amount": "paid"} | (data or {})
    document = {"name": "motor", "data": data, "model": {"factors": list(factors)}}
    return Spec.model_validate(document | sections)


def said(before, after):
    return [phrase for _, phrase in changed_settings(before, after)]


def test_changes_are_in_words_with_no_path_and_no_default():
    later = spec(
        ["age", "fuel"],
        {"policies": "/srv/2026/motor.csv", "cap": 50_000},
        commercial={"commission": 0.125},
    )
    assert sorted(said(spec(), later)) == [
        "cap on large claims now 50,000 (was none)",
        "commission now 12.5% (was 0%)",
        "rating factors: fuel added and zone dropped",
    ]


def test_a_cover_that_is_added_is_one_change():
    theft = {"data": {"amount": "stolen"}}
    earlier = spec(covers={"theft": theft})
    covers = {"theft": {"data": theft["data"] | {"trend": 1.1}}, "glass": {"data": {"amount": "g"}}}
    assert said(earlier, spec(covers=covers)) == [
        "trend factor of theft now 1.1 (was none)",
        "the cover glass added",
    ]
