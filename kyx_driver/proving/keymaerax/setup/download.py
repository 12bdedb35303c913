"""Fetches a file over HTTP, and goes on where an earlier try has stopped."""

import re
import ssl
import time
from collections.abc import Callable
from pathlib import Path

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from kyx_driver.base.diagnostics import Place, ProverUnavailableError

_PAUSES = (0.5, 1.0, 2.0)  # between tries that get no further
_LONGEST_PAUSE = 120
_TIMEOUTS = (10, 30)  # to connect, and between two chunks
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
_KEPT = "\nWhat has arrived is kept, and the next `kyx-run install` goes on from there."
_CERTIFICATES = (
    "If your company's proxy or mirror has certificates of its own, set REQUESTS_CA_BUNDLE to a "
    "PEM file with its root certificate. Or get the JAR with a browser, and run "
    "`kyx-run install --jar PATH`."
)

Progress = Callable[[int, int | None], None]


class NoDownloadError(ProverUnavailableError):
    """The JAR cannot be downloaded, or may not be."""


class _TryError(Exception):
    """One try has failed. `retry_after` is the least wait for the next, or None if none helps."""

    def __init__(self, cause: str, retry_after: float | None = 0.0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


def fetch(url: str, target: Path, progress: Progress, notify: Callable[[str], None]) -> bool:
    """Completes `target`, and says whether it is joined from the parts of several answers.

    What has arrived stays in the file, however this ends.
    """
    furthest, pauses = _size(target), list(_PAUSES)
    while True:
        try:
            return _fetch_rest(url, target, progress)
        except _TryError as error:
            if _size(target) > furthest:
                furthest, pauses = _size(target), list(_PAUSES)
            asked = error.retry_after
            if asked is None or asked > _LONGEST_PAUSE or not pauses:
                later = f". The server asks to try again in {asked:.0f} s." if asked else ""
                kept = _KEPT if _size(target) else ""
                raise NoDownloadError(f"cannot download {url}: {error}{later}{kept}") from None
            if asked:
                notify(f"The server is busy ({error}). Waiting {asked:.0f} s, as it asks.")
            time.sleep(max(asked, pauses.pop(0)))


def _fetch_rest(url: str, target: Path, progress: Progress) -> bool:
    start = _size(target)
    with _request(url, start) as response:
        if start and response.status_code == 416:  # nothing is left, or this is another file
            return True
        _check_status(response)
        if response.status_code == 206:
            total: int | None = _total_of_range(response, start, target)
        else:
            length = response.headers.get("Content-Length", "")
            start, total = 0, int(length) if length.isdecimal() else None
        try:
            with target.open("ab" if start else "wb") as file:
                for chunk in response.iter_content(2**16):  # raises if the body is cut short
                    file.write(chunk)
                    progress(file.tell(), total)
        except requests.RequestException as error:
            raise _TryError(str(error)) from None
        except OSError as error:
            raise Place(target).cannot_write(error) from None
    if response.status_code == 206 and total and _size(target) < total:
        raise _TryError("the server sent only a part")
    return start > 0


def _request(url: str, start: int) -> requests.Response:
    """Asks for the bytes from `start` on. requests takes proxies from the environment."""
    headers = {"Accept-Encoding": "identity"}  # a range counts the bytes as they are sent
    if start:
        headers["Range"] = f"bytes={start}-"
    try:
        return requests.get(url, headers=headers, stream=True, timeout=_TIMEOUTS)
    except ValueError as error:  # the address is none
        raise _TryError(str(error), None) from None
    except requests.RequestException as error:
        if problem := _certificate_problem(error):
            raise _TryError(f"{problem}.\n{_CERTIFICATES}", None) from None
        raise _TryError(str(error)) from None
    except OSError as error:  # the file of certificates is missing
        raise _TryError(f"{error}.\n{_CERTIFICATES}", None) from None


def _certificate_problem(error: BaseException | None) -> str | None:
    while error:
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"the server's certificate is not trusted ({error.verify_message})"
        if isinstance(error, ssl.SSLError) and getattr(error, "library", "") in ("X509", "PEM"):
            return f"the file of trusted certificates cannot be read ({error.reason})"
        error = error.__cause__ or error.__context__
    return None


def _check_status(response: requests.Response) -> None:
    if response.ok:
        return
    try:
        asked = Retry().parse_retry_after(response.headers["Retry-After"])
    except (KeyError, InvalidHeader, ValueError, OverflowError):
        asked = None
    if asked is None and response.status_code in _WORTH_RETRYING:
        asked = 0.0
    raise _TryError(f"HTTP {response.status_code} {response.reason}", asked)


def _total_of_range(response: requests.Response, start: int, target: Path) -> int | None:
    """Returns the whole file's size, if it is given. A part that does not fit ends the resuming."""
    found = re.fullmatch(r"bytes (\d+)-\d+/(?:(\d+)|\*)", response.headers.get("Content-Range", ""))
    is_plain = response.headers.get("Content-Encoding", "identity") == "identity"
    if not (found and int(found[1]) == start and is_plain):
        target.unlink(missing_ok=True)
        raise _TryError("the server sent another part than was asked for")
    return int(found[2]) if found[2] else None


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
