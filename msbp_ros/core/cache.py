"""Where compiled kernels are kept. Light enough to import without numba."""

import os
import tempfile
from functools import cache
from pathlib import Path


def cache_candidates() -> list[Path]:
    """The folders to try for the cache, best first."""
    chosen = [Path(os.environ[name]) for name in ("MSBP_CACHE", "NUMBA_CACHE_DIR") if os.environ.get(name)]
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [*chosen, home / "msbp_ros", Path(tempfile.gettempdir()) / f"msbp_ros-{os.getuid()}"]


@cache
def cache_folder() -> Path | None:
    """The first candidate that this user can write, or None: kernels then compile at every start."""
    for folder in cache_candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that somebody else made in /tmp is not trusted.
            if folder.parent == Path(tempfile.gettempdir()) and folder.stat().st_uid != os.getuid():
                continue
            with tempfile.TemporaryFile(dir=folder):
                return folder
        except OSError:
            continue
    return None
