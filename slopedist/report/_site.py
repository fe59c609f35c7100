"""The figure of what site files hold, as a file."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from slopedist.plot._soundings import draw_soundings
from slopedist.report._drafts import draft_of
from slopedist.report._images import IMAGE_SUFFIXES, render_panels
from slopedist.site.formats._sounding import Sounding

_INCHES = (12.0, 6.5)


def save_soundings(soundings: Sequence[Sounding], path: Path) -> None:
    """The file's ending chooses the format."""
    with draft_of(path, IMAGE_SUFFIXES) as draft:
        file_format = path.suffix.removeprefix(".").lower()
        draft.write_bytes(render_panels(partial(draw_soundings, soundings), file_format, _INCHES))
