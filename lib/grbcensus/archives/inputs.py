"""Find each public data file named in the manifest, and check it against its hash."""

import csv
import hashlib
import os
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from grbcensus.support.errors import CensusWarning, DataUnavailable, DownloadFailed
from grbcensus.support.storage import atomic, cache_folder, checkout, project_root

#: Tries in a row that may bring nothing new. The waits between them double from 1 s, to about a minute in all.
RETRIES = 6
#: When this many files of one commit are missing, its archive is fetched instead.
ARCHIVE_FROM = 50
HOW_TO_GET = (
    "To get the data, run `grbcensus data` with a network connection and GRBCENSUS_OFFLINE unset, "
    "or set GRBCENSUS_DATA to a folder laid out as in data/manifest.csv."
)


class Entry(NamedTuple):
    """One row of the manifest."""

    name: str
    sha256: str
    url: str
    credit: str


class Found(NamedTuple):
    """A verified file, and which of the places in the look-up order had it."""

    path: Path
    source: str


@cache
def manifest() -> dict[str, Entry]:
    """Every public file that the project can use, by name."""
    with (project_root() / "data" / "manifest.csv").open(encoding="utf-8", newline="") as stream:
        return {row["name"]: Entry(**row) for row in csv.DictReader(stream)}


def sha256(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _places() -> dict[str, Path]:
    places = {}
    if chosen := os.environ.get("GRBCENSUS_DATA"):
        places["GRBCENSUS_DATA"] = Path(chosen).expanduser()
    places["cache"] = cache_folder() / "data"
    if root := checkout():
        places["mirror"] = root.parent / "shared" / "data"
    return places


def offline() -> bool:
    """Whether GRBCENSUS_OFFLINE forbids downloads."""
    return os.environ.get("GRBCENSUS_OFFLINE", "").lower() not in ("", "0", "false", "no")


def _on_disk(entry: Entry, places: Mapping[str, Path]) -> Found | str:
    """The first sound copy, or else what was wrong in each place."""
    tried = []
    for source, folder in places.items():
        path = folder / entry.name
        try:
            if sha256(path) == entry.sha256:
                return Found(path, source)
        except OSError as error:
            absent = isinstance(error, FileNotFoundError | NotADirectoryError)
            tried.append(f"{source}: {'missing' if absent else f'cannot be read, {error.strerror}'}")
        else:
            tried.append(f"{source}: corrupt or cut off")
            message = f"{path} is corrupt or cut off (its SHA-256 is not the manifest's), so it is not used."
            warnings.warn(message, CensusWarning, stacklevel=2)
    return "; ".join(tried)


@contextmanager
def _writing_to(cache: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DownloadFailed(
            f"the cache {cache} cannot be written ({error.strerror}). Set GRBCENSUS_CACHE to a folder that can."
        ) from None


def _download(names: Iterable[str], cache: Path) -> dict[str, str]:
    """Fetch files into the cache, each as soon as it is verified. Returns why each of the others cannot be had."""
    from tqdm import tqdm

    from grbcensus.archives.downloads import Downloader, place_in_archive

    with _writing_to(cache):
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    left, failures = dict.fromkeys(names), {}
    archives: dict[str, dict[str, Entry]] = defaultdict(dict)
    for entry in manifest().values():
        if place := place_in_archive(entry.url):
            archives[place[0]][place[1]] = entry
    bar = tqdm(desc="Fetching data", total=len(left), delay=3, unit="file")
    line, pool = Downloader(lambda text: bar.write(text, sys.stderr), RETRIES), ThreadPoolExecutor(4)

    def keep(name: str, content: bytes) -> None:
        with _writing_to(cache), atomic(cache / name) as scratch:
            scratch.write_bytes(content)
        if name in left:
            del left[name]
            bar.update()

    try:
        for url, held in archives.items():
            if sum(entry.name in left for entry in held.values()) >= ARCHIVE_FROM:
                for path, content in line.members(url, {path: entry.sha256 for path, entry in held.items()}):
                    keep(held[path].name, content)
        tasks = {pool.submit(line.file, manifest()[n].url, manifest()[n].sha256): n for n in left}
        for task in as_completed(tasks):
            try:
                content = task.result()
            except DownloadFailed as error:
                raise DownloadFailed(
                    f"{tasks[task]} was not fetched: {error}. Try again later; the files that came are kept. "
                    "To go on without the rest, on SIMULATED bursts if need be, set GRBCENSUS_OFFLINE=1."
                ) from None
            except DataUnavailable as error:
                failures[tasks[task]] = str(error)
            else:
                keep(tasks[task], content)
    finally:
        line.close()
        pool.shutdown(wait=False, cancel_futures=True)
        bar.close()
    return failures


def gather(names: Iterable[str]) -> tuple[dict[str, Found], dict[str, str]]:
    """The files that can be had, downloaded if need be, and why each of the others cannot.

    A failure that may pass, such as a busy server, raises DownloadFailed instead.
    """
    places = _places()
    copies = {name: _on_disk(manifest()[name], places) for name in dict.fromkeys(names)}
    absent = [name for name, copy in copies.items() if isinstance(copy, str)]
    if offline() or not absent:
        failures = dict.fromkeys(absent, "forbidden by GRBCENSUS_OFFLINE")
    else:
        failures = _download(absent, places["cache"])
    found = {
        name: copy if isinstance(copy, Found) else Found(places["cache"] / name, "download")
        for name, copy in copies.items()
        if name not in failures
    }
    return found, {name: f"{copies[name]}; download: {failures[name]}" for name in absent if name in failures}


def explain(missing: Mapping[str, str]) -> str:
    """One sentence for the files that :func:`gather` could not get."""
    name, why = next(iter(missing.items()))
    others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
    return f"{name}{others} cannot be had ({why})."


def locate_all(names: Iterable[str]) -> dict[str, Found]:
    """The first sound copy of each file: in GRBCENSUS_DATA, the cache or the mirror, or else downloaded."""
    found, missing = gather(names)
    if missing:
        raise DataUnavailable(f"{explain(missing)} {HOW_TO_GET}")
    return found


def locate(name: str) -> Found:
    """:func:`locate_all` for one file."""
    return locate_all([name])[name]


def fetch(name: str) -> Path:
    """The path of a verified copy of a manifest file."""
    return locate(name).path


def hashes(names: Iterable[str]) -> dict[str, str]:
    """The manifest's hash of each named file, for a result's record of its inputs."""
    return {name: manifest()[name].sha256 for name in names}
