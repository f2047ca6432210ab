import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from undula import UndulaError
from undula.sim import installs
from undula.sim.cache import cached, check_download, run_step


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("UNDULA_CACHE", str(tmp_path / "cache"))


def test_first_uses_at_the_same_time_build_once():
    builds = []

    def make(entry, scratch):
        builds.append(entry)
        time.sleep(0.1)
        (entry / "result").write_text("whole")

    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda _: (cached("thing", make) / "result").read_text(), range(4))
    assert (list(found), len(builds)) == (["whole"] * 4, 1)


def test_a_failed_build_says_why_and_is_not_kept():
    def fail(entry, scratch):
        (entry / "half").touch()
        command = [sys.executable, "-c", "print('noise'); exit('fatal error: no stdio.h')"]
        run_step("building", command, scratch, seconds=1, advice="Install it.")

    with pytest.raises(UndulaError, match=r"^building failed \(fatal error: no stdio.h\). Install"):
        cached("thing", fail)
    assert list(cached("thing", lambda entry, scratch: None).iterdir()) == []


def test_a_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(UndulaError, match=r"gcc is not installed.*apt-get install gcc"):
        installs.float32_port()


def test_without_packages_to_install_from_the_network_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    with pytest.raises(UndulaError, match=r"unix port failed .* needs a network connection once"):
        installs.unix_module()


def test_a_cache_that_cannot_be_written_and_a_wrong_download_are_named(monkeypatch, tmp_path):
    (tmp_path / "cache").write_text("in the way")
    with pytest.raises(UndulaError, match="set UNDULA_CACHE"):
        installs.unix_module()
    with pytest.raises(UndulaError, match="not the file expected"):
        check_download(tmp_path / "cache", "0" * 64)
