import errno
import os
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from destruct.errors import DestructError, InputError
from destruct.formats.fasta.reference import _map_genome, load_reference
from destruct.runtime import caches, shared_files
from destruct.runtime.digest import Digester
from destruct.runtime.run import RunOptions, start_run
from destruct.runtime.shared_files import LIMIT_VARIABLE, shared_file
from tests.builders import make_genome, write_fasta

GENOME = make_genome({"one": 5000})


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The cache that a fresh process would use."""
    monkeypatch.delenv("DESTRUCT_CACHE_DIR", raising=False)
    monkeypatch.delenv(LIMIT_VARIABLE)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(shared_files, "_SMALLEST_INPUT", 0)
    monkeypatch.setattr(shared_files, "main_folder", caches.main_folder.__wrapped__)
    for name in ("main_folder", "cache_folders"):
        monkeypatch.setattr(caches, name, getattr(caches, name).__wrapped__)
    return tmp_path / "home/destruct"


def as_another_user(monkeypatch, *paths):
    """Make these paths someone else's."""
    if os.geteuid() == 0:
        for path in paths:
            os.chown(path, 12345, -1, follow_symlinks=False)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 12345)


def test_the_cache_is_private(home):
    assert caches.cache_folders() == (home,)
    assert home.stat().st_mode & 0o077 == 0


def test_without_a_home_it_goes_in_a_temporary_folder_that_nobody_else_can_write_to(tmp_path, home):
    home.parent.touch()
    spare = tmp_path / f"destruct-{os.getuid()}"
    assert caches.cache_folders() == (spare,)
    spare.chmod(0o777)
    assert caches.cache_folders() == ()


@pytest.mark.parametrize("fault", ["writable", "foreign"])
def test_a_named_cache_that_others_control_is_passed_over_with_a_warning(tmp_path, home, monkeypatch, caplog, fault):
    monkeypatch.setenv("DESTRUCT_CACHE_DIR", str(named := tmp_path / "named"))
    assert caches.cache_folders() == (named,)
    named.chmod(0o775) if fault == "writable" else as_another_user(monkeypatch, named)
    assert named not in caches.cache_folders()
    assert f"{named} is not used" in caplog.text


def test_the_work_folder_is_private_even_if_an_earlier_release_left_it_open(tmp_path):
    for _ in range(2):
        with start_run(RunOptions(tmp_path, keep_work=True)) as run:
            assert run.work.stat().st_mode & 0o077 == 0
        run.work.chmod(0o755)


@pytest.mark.parametrize(("fault", "cause"), [(0o770, "can write"), (0o707, "can write"), (None, "another user owns")])
def test_a_work_folder_that_others_control_is_refused_and_left_alone(tmp_path, monkeypatch, fault, cause):
    with start_run(RunOptions(tmp_path, keep_work=True)) as run:
        result = run.step(sum, [1, 2])
    run.work.chmod(fault) if fault else as_another_user(monkeypatch, run.work)
    with pytest.raises(InputError, match=f"not safe to resume.*{cause}"), start_run(RunOptions(tmp_path)):
        pass
    assert result.path.exists()


def test_copies_of_a_reference_share_one_store_and_an_edit_gets_another(tmp_path, home):
    paths = [write_fasta(tmp_path / name, GENOME) for name in ("a.fa", "b.fa")]
    first, second = (load_reference(path, tmp_path / "work") for path in paths)
    assert first.store == second.store and first.store.is_relative_to(home)
    assert not os.listdir(tmp_path / "work")
    times = paths[0].stat()
    write_fasta(paths[0], other := make_genome({"one": 5000}, seed=1))
    os.utime(paths[0], ns=(times.st_atime_ns, times.st_mtime_ns))
    assert (load_reference(paths[0], tmp_path / "work").genome.bases == other.bases).all()


def test_a_store_that_is_cut_short_or_deleted_is_made_again_and_no_unit_is_redone(tmp_path, home):
    path = write_fasta(tmp_path / "a.fa", GENOME)
    first = load_reference(path, tmp_path / "work")
    os.truncate(first.store, 1000)
    second = load_reference(path, tmp_path / "work")
    assert second.store != first.store and (second.genome.bases == GENOME.bases).all()
    assert Digester(tmp_path / "work").key(sum, (first,)) == Digester(tmp_path / "work").key(sum, (second,))
    _map_genome.cache_clear()
    assert (first.genome.bases == GENOME.bases).all()


def test_without_a_home_the_store_goes_in_the_work_folder(tmp_path, home):
    home.parent.touch()
    assert load_reference(write_fasta(tmp_path / "a.fa", GENOME), tmp_path / "work").store.parent == tmp_path / "work"


def cached(folder, text, write=lambda out: out.write(bytes(400))):
    if not (source := folder / text).exists():
        source.write_text(text)
    return shared_file(source, "kind", 400, write)


def test_runs_at_the_same_time_make_one_copy(tmp_path, home):
    (tmp_path / "a").write_text("a")
    start, writers = threading.Barrier(4), []

    def run(number):
        start.wait()
        return cached(tmp_path, "a", lambda out: writers.append(out.write(bytes(400))))

    with ThreadPoolExecutor(4) as pool:
        [path] = set(pool.map(run, range(4)))
    assert (writers, path.stat().st_size) == ([400], 400)


def test_the_cache_is_bounded_and_drops_only_what_has_lain_unused(tmp_path, home, monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, "1e-6")
    first, second = cached(tmp_path, "a"), cached(tmp_path, "b")
    assert cached(tmp_path, "c") is None
    for path in (first, second):
        os.utime(path, (0, 0))
    assert cached(tmp_path, "a") == first
    assert cached(tmp_path, "c").exists() and first.exists() and not second.exists()
    monkeypatch.setenv(LIMIT_VARIABLE, "lots")
    with pytest.raises(DestructError, match=LIMIT_VARIABLE):
        cached(tmp_path, "a")


def test_a_quota_leaves_nothing_behind(tmp_path, home):
    def write(out):
        out.write(bytes(100))
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    assert cached(tmp_path, "a", write) is None
    assert not list(home.rglob("*kind"))
