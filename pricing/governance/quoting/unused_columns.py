"""The columns of a quote that no premium depended on, such as a name or a bank account."""

from collections.abc import Collection

from pricing.records import Document

# The first key of a kept request. Version 0.2.0 wrote none, and hashed every column.
COUNT_KEY = "unused_columns"


def set_apart(request: Document, used: Collection[str]) -> tuple[Document, list[Document] | None]:
    """The request with only the `used` columns in its `inputs`, and each policy's others."""
    policies = request["inputs"] or []
    if not (unused := set().union(*policies).difference(used)):
        return {COUNT_KEY: 0} | request, None
    inputs = [{name: x for name, x in policy.items() if name not in unused} for policy in policies]
    # The used ones are left empty, and only keep their place.
    extras = [policy | dict.fromkeys(own) for policy, own in zip(policies, inputs, strict=True)]
    return {COUNT_KEY: len(unused)} | request | {"inputs": inputs}, extras


def put_together(request: Document, extras: list[Document] | None) -> Document:
    """The request as it was made, as far as that is still known."""
    whole = {key: value for key, value in request.items() if key != COUNT_KEY}
    if extras is None:
        return whole | {"erased_columns": request.get(COUNT_KEY, 0)}
    pairs = zip(request["inputs"], extras, strict=True)
    return whole | {"inputs": [others | used for used, others in pairs]}
