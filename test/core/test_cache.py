import os
import tempfile

import pytest

from msbp_ros.core import cache

SOMEBODY = 54321
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "above").mkdir(0o755)
    (tmp_path / "above" / "cache").mkdir(0o755)
    return tmp_path / "above" / "cache"


@pytest.mark.parametrize(
    ("above", "own", "trusted"),
    [(0o755, 0o755, True), (0o1777, 0o700, True), (0o755, 0o777, False), (0o755, 0o1777, False), (0o777, 0o700, False)],
)
def test_a_folder_is_trusted_only_if_nobody_else_can_fill_or_replace_it(folder, tmp_path, above, own, trusted):
    folder.parent.chmod(above)
    folder.chmod(own)
    (tmp_path / "link").symlink_to("above/../above/cache")
    assert cache.is_trusted(folder) == cache.is_trusted(tmp_path / "link") == trusted


@as_root
@pytest.mark.parametrize("given_away", ["link", "above", "above/cache"])
def test_nothing_is_trusted_behind_another_users_link_or_folder(folder, tmp_path, given_away):
    (tmp_path / "link").symlink_to(folder)
    os.lchown(tmp_path / given_away, SOMEBODY, -1)
    assert f"{given_away} is another user's" in cache.distrust(tmp_path / "link")


@as_root
def test_a_folder_that_a_shared_group_may_write_is_not_trusted(folder):
    os.chown(folder, -1, SOMEBODY)
    folder.chmod(0o775)
    assert "chmod go-w" in cache.distrust(folder)


def test_a_loop_of_links_is_not_trusted(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    assert not cache.is_trusted(tmp_path / "loop")


def test_a_fallback_that_is_open_to_all_is_neither_written_nor_read(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    for name in ("MSBP_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(cache, "cache_folder", cache.cache_folder.__wrapped__)
    fallback = cache.cache_folder()
    assert fallback.parent == tmp_path and fallback in cache.trusted_folders.__wrapped__()
    fallback.chmod(0o777)
    assert cache.cache_folder() is None and fallback not in cache.trusted_folders.__wrapped__()
    assert "chmod go-w" in caplog.text
