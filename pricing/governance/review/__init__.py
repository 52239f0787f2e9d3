"""From a finished run to a published tariff: submission, approval and publication."""
