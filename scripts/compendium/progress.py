"""Pass on what a kernel writes to standard error, without flooding a log with progress bars."""

import re
import sys
import time

# One redrawing of a tqdm bar: a carriage return, then any text up to its [minutes:seconds ...].
BAR = re.compile(r"\r(?!\n)([^\r\n]*?\[\d+:\d+[^\]\r\n]*\])? *")
LOG_EVERY_SECONDS = 60


class Relay:
    """A stream for one notebook. Its bars move if ``live``, and are otherwise a line a minute."""

    def __init__(self, name: str, live: bool) -> None:
        self.name, self.live, self.logged = name, live, time.monotonic()

    def write(self, text: str) -> None:
        """Write ``text`` to standard error."""
        sys.stderr.write(text if self.live else BAR.sub(self._now_and_then, text))

    def flush(self) -> None:
        """Flush standard error."""
        sys.stderr.flush()

    def _now_and_then(self, bar: re.Match[str]) -> str:
        if not bar[1] or sys.stderr.isatty() or time.monotonic() - self.logged < LOG_EVERY_SECONDS:
            return ""  # on a terminal, the line belongs to the one live bar
        self.logged = time.monotonic()
        return f"{self.name}: {bar[1]}\n"
