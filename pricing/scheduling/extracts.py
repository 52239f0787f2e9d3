"""The files that a monitoring schedule reads."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from pricing.errors import InputError
from pricing.scheduling.due_times import dated
from pricing.tabular.files.sources import Upload

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read_extract_files(
    paths: Mapping[str, str], due: datetime, most_megabytes: float
) -> tuple[dict[str, Upload], date]:
    """The files by role, and the day of the extract.

    That is the day on which the oldest was written, if that is before they were due: a file that
    was not renewed must not look like a month without claims.
    """
    files, written = {}, due
    for role, template in paths.items():
        path = Path(dated(template, due))
        try:
            status = path.stat()
            if status.st_size > most_megabytes * 1024**2:
                raise InputError(
                    f"{path}: over the limit of {most_megabytes:g} MB for a file that goes to a "
                    "worker; compress it, or raise PRICING_UPLOAD_MEGABYTES"
                )
            files[role] = Upload(path.name, path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
        written = min(written, _EPOCH + timedelta(seconds=status.st_mtime))
    return files, written.astimezone(due.tzinfo).date()
