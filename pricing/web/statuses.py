"""The HTTP status of each kind of error."""

from pricing import errors
from pricing.governance.access.sign_in import ThrottledError

_STATUSES = (
    (ThrottledError, 429),
    (errors.NotSignedInError, 401),
    (errors.NotPermittedError, 403),
    (errors.NotFoundError, 404),
    (errors.ConflictError, 409),
    (errors.InputError, 422),
    (errors.InternalError, 500),
)


def status_of(error: errors.PricingError) -> int:
    """A failed check is a conflict with what is stored."""
    return next((status for kind, status in _STATUSES if isinstance(error, kind)), 409)
