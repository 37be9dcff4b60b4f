"""Saving a wheel from the user's package index, for the data in it. None of it is ever run."""

import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import requests
from requests.adapters import HTTPAdapter, Retry

_PYPI = "https://pypi.org/simple"
_INDEX_VARIABLES = ("UV_DEFAULT_INDEX", "UV_INDEX_URL", "PIP_INDEX_URL")
_RETRIES = 2
_PASSING_FAULTS = (408, 429, 500, 502, 503, 504)
_PATIENCE_S = 30  # of silence from the server
_CHUNK_BYTES = 2**20


def save_wheel(requirement: str, folder: Path) -> None:
    """Put the wheel of "NAME==VERSION" in `folder`, or raise an `OSError` with the reason.

    pip knows the user's index and proxy, but an environment that uv has made has no pip.
    """
    if find_spec("pip"):
        _with_pip(requirement, folder)
    else:
        _from_index(requirement, folder)


def _with_pip(requirement: str, folder: Path) -> None:
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"]
    command += ["--ignore-requires-python", f"--retries={_RETRIES}", f"--dest={folder}"]
    done = subprocess.run([*command, requirement], capture_output=True, text=True, check=False)
    if done.returncode:
        raise OSError(done.stderr.strip().rpartition("\n")[2])


class _Links(HTMLParser):
    def __init__(self, page: str) -> None:
        super().__init__()
        self.addresses: list[str] = []
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.addresses += [value for name, value in attrs if name == "href" and value]


def _from_index(requirement: str, folder: Path) -> None:
    """An index has a page for each package, with a link to each of its files (PEP 503)."""
    name, _, version = requirement.partition("==")
    index = next(filter(None, map(os.environ.get, _INDEX_VARIABLES)), _PYPI)
    index = re.sub(r"^[\w.-]+=", "", index)  # uv allows NAME=ADDRESS
    retry = Retry(_RETRIES, backoff_factor=1, status_forcelist=_PASSING_FAULTS)
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
        page = session.get(f"{index.rstrip('/')}/{name}/", timeout=_PATIENCE_S)
        page.raise_for_status()
        links = (urljoin(page.url, address) for address in _Links(page.text).addresses)
        if (link := next((one for one in links if _is_wheel_of(one, version)), None)) is None:
            raise OSError(f"{urlsplit(index).hostname} has no such wheel")
        reply = session.get(link, stream=True, timeout=_PATIENCE_S)
        reply.raise_for_status()
        folder.mkdir(parents=True)
        with (folder / f"{name}.whl").open("wb") as stream:
            stream.writelines(reply.iter_content(_CHUNK_BYTES))


def _is_wheel_of(link: str, version: str) -> bool:
    file = unquote(urlsplit(link).path).rpartition("/")[2]
    return file.endswith(".whl") and file.split("-")[1:2] == [version]
