"""Where compiled kernels are kept. Light enough to import without numba."""

import grp
import logging
import os
import platform
import pwd
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

# As many as Linux follows in one path.
MOST_LINKS = 40


def portable_cpu() -> str:
    """LLVM's name for the least processor that `msbp warm-up --portable` compiles for, if there is one."""
    return {"x86_64": "haswell", "aarch64": "generic"}.get(platform.machine(), "")


def cache_candidates() -> list[Path]:
    """The folders to try for the cache, best first."""
    chosen = [Path(os.environ[name]) for name in ("MSBP_CACHE", "NUMBA_CACHE_DIR") if os.environ.get(name)]
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [*chosen, home / "msbp_ros", Path(tempfile.gettempdir()) / f"msbp_ros-{os.getuid()}"]


@cache
def cache_folder() -> Path | None:
    """The first candidate that this user can write, or None: what is not stored yet then compiles at every start."""
    candidates = cache_candidates()
    for folder in candidates:
        with suppress(OSError):
            # An image is built by root and run by a user, so only the folder in /tmp is private.
            folder.mkdir(mode=0o700 if folder == candidates[-1] else 0o755, parents=True, exist_ok=True)
            if doubt := distrust(folder):
                logging.getLogger("msbp_ros").warning(f"{folder} is not used for kernels: {doubt}")
                continue
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


@cache
def trusted_folders() -> list[Path]:
    """The folders to load from: the one that is written, and the read-only ones before it."""
    candidates, written = cache_candidates(), cache_folder()
    return [each for each in candidates[: candidates.index(written) + 1 if written else None] if is_trusted(each)]


def is_trusted(path: Path) -> bool:
    """The cache holds code, so it is loaded only from where no other user but root can write."""
    try:
        return not distrust(path)
    except OSError:
        return False


def distrust(path: Path) -> str:
    """How another user could change what lies at `path`, and the fix. Empty if none can."""
    here, ahead, links = Path("/"), list(path.absolute().parts), 0
    while ahead:
        step = Path(os.path.normpath(here / ahead.pop(0)))
        status = step.lstat()
        # Within a user namespace, root's folders on the way have another number.
        if status.st_uid not in (0, os.geteuid(), os.stat("/").st_uid if ahead else 0):
            return f"{step} is another user's, so set MSBP_CACHE to a folder of your own"
        if stat.S_ISLNK(status.st_mode):
            if (links := links + 1) > MOST_LINKS:
                return f"{step} is a loop of links, so remove it"
            ahead[:0] = step.readlink().parts or (".",)
        # In a sticky folder, such as /tmp, nobody can replace what is not theirs.
        elif _others_write(step, status) and not (ahead and status.st_mode & stat.S_ISVTX):
            return f"other users may write to {step}, so run chmod go-w on it"
        else:
            here = step
    return ""


def _others_write(path: Path, status: os.stat_result) -> bool:
    if status.st_mode & stat.S_IWOTH or not status.st_mode & stat.S_IWGRP:
        return bool(status.st_mode & stat.S_IWOTH)
    # Ubuntu gives each user a group of their own, and lets it write. An access list hides behind the same bit.
    with suppress(KeyError, OSError):
        owner, group = pwd.getpwuid(status.st_uid).pw_name, grp.getgrgid(status.st_gid)
        private = status.st_gid and {group.gr_name, *group.gr_mem} == {owner}
        return not private or "system.posix_acl_access" in os.listxattr(path)
    return True
