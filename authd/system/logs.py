"""One line per event on standard error, in the form that journald reads when it is listening."""

import logging
import os
import sys

_SYSLOG_LEVELS = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}


class _JournalFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_SYSLOG_LEVELS.get(record.levelno, 3)}>"
        return "\n".join(prefix + line for line in super().format(record).splitlines())


def configure_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(_JournalFormatter() if _goes_to_journal() else plain)
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    for package in ("authd", "drivers"):
        logging.getLogger(package).setLevel(level)
    # Its warnings quote bytes of the body, which may be a PIN.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)


def _goes_to_journal() -> bool:
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
