"""A file being read. This is the one place that turns its bytes into lines of text."""

import codecs
import io
import re
import stat
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from host_sdk.errors import RecordingError
from host_sdk.files.limits import MAX_FILE_BYTES, MAX_LINE_CHARACTERS
from host_sdk.files.options import ReadOptions

if TYPE_CHECKING:
    from host_sdk.files.text_table import TextTable

_START_BYTES = 4096
_BATCH_CHARACTERS = 2**21
_QUIET_BYTES = 30 * 10**6  # a smaller file is read before a progress bar could be seen
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]+")
_SIGNS_OF_UNITS = set("°²³µ©\xa0")


class Source:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options
        self.warnings: list[str] = []
        self._guessed_encoding = False
        self._spellings: dict[str, str] = {}
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise self.error("is not a file. Name a file.")
            with path.open("rb") as file:
                self.start = file.read(_START_BYTES)
        except OSError as error:
            raise self.error(f"{error.strerror}. Check the path and its permissions.") from None
        self.size = status.st_size
        if not self.size:
            raise self.error("is empty. Export or copy it again.")
        if self.size > MAX_FILE_BYTES:
            raise self.error(
                f"is {self.size / 1e9:.0f} GB, and the limit is {MAX_FILE_BYTES / 1e9:.0f} GB."
                " Split it."
            )

    def error(self, message: str, line: int | None = None) -> RecordingError:
        where = "" if line is None else f", line {line}"
        return RecordingError(f"{self.path}{where}: {message}")

    def warn(self, message: str) -> None:
        warning = f"{self.path.name}: {message}"
        if warning not in self.warnings:
            self.warnings.append(warning)

    def report(self, share: float) -> None:
        if self.size > _QUIET_BYTES:
            self.options.progress(f"Reading {self.path.name}", int(share * self.size), self.size)

    @property
    def is_workbook(self) -> bool:
        return self.start.startswith(_WORKBOOK_MARKS)

    @cached_property
    def is_text(self) -> bool:
        text = self.start.decode(self._encoding, "replace")
        return self.is_workbook or len(_CONTROL.findall(text)) <= 2 + len(text) // 50

    @cached_property
    def table(self) -> "TextTable":
        from host_sdk.files.text_table import TextTable

        return TextTable(self)

    def batches(self) -> Iterator[list[str]]:
        """Every line, without its end, a couple of megabytes at a time."""
        if self.is_workbook:
            from host_sdk.files.workbook import sheet_lines

            return sheet_lines(self)
        return self._text_batches()

    def typed_text(self, cell: str, line: int) -> str:
        """A label or a name. Unlike a number, it depends on the encoding being right."""
        # Western text has few accents in a row; other scripts, taken for it, have little else.
        if self._guessed_encoding and re.search(r"[^\x00-\x7f]{3}|\ufffd", cell):
            raise self.error(
                f"{cell!r} is neither UTF-8 nor Western European text. Name the code page with"
                " --encoding (such as cp1251, gbk or cp932), or save the file as UTF-8.",
                line,
            )
        return unicodedata.normalize("NFC", cell.replace("\xa0", " ")).strip()

    def label_text(self, cell: str, line: int) -> str:
        """A label typed again in other letter case, or with a full stop, is the same label."""
        text = self.typed_text(cell, line)
        key = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
        first = self._spellings.setdefault(key, text)
        if first != text:
            self.warn(f"the label {text!r} was read as {first!r}.")
        return first

    @cached_property
    def _encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.start.startswith(mark):
                return encoding
        if self.options.encoding:
            return self.options.encoding
        for high_bytes, encoding in ((self.start[1::2], "le"), (self.start[::2], "be")):
            if high_bytes.count(0) > 0.8 * len(high_bytes):
                return f"utf-16-{encoding}"
        return "utf-8"

    def _text_batches(self) -> Iterator[list[str]]:
        unfinished, lines_read = "", 0
        with self.path.open("rb") as file:
            reader = io.TextIOWrapper(file, self._encoding, "surrogateescape")
            while text := self._read(reader):
                text = unfinished + text
                *lines, unfinished = text.split("\n")
                if max(map(len, [unfinished, *lines])) > MAX_LINE_CHARACTERS:
                    raise self.error(
                        f"a line is longer than the limit of {MAX_LINE_CHARACTERS} characters."
                        " Save the file with one sample a line."
                    )
                if lines:
                    is_clean = text.isascii() and "\0" not in text
                    yield lines if is_clean else self._mended(lines, lines_read)
                lines_read += len(lines)
                self.report(file.tell() / self.size)
        if unfinished:
            yield self._mended([unfinished.rstrip("\x1a")], lines_read)

    def _read(self, reader: io.TextIOWrapper) -> str:
        try:
            return reader.read(_BATCH_CHARACTERS)
        except UnicodeError as error:
            raise self.error(
                f"is not valid {self._encoding} ({error}). It may be cut short; copy it again,"
                " or name its encoding with --encoding."
            ) from None

    def _mended(self, lines: list[str], lines_before: int) -> list[str]:
        mended = []
        for number, line in enumerate(lines, lines_before + 1):
            if not line.isascii() and _UNDECODED.search(line):
                line = self._as_western(line, number)
            mended.append(line.replace("\0", "").replace("\ufeff", ""))
        return mended

    def _as_western(self, line: str, number: int) -> str:
        def decode(run: re.Match[str]) -> str:
            text = run[0].encode("ascii", "surrogateescape").decode("cp1252", "replace")
            if not self._guessed_encoding and not set(text) <= _SIGNS_OF_UNITS:
                self._guessed_encoding = True
                self.warn(
                    f"line {number} is not {self._encoding.upper()} and was read as Windows-1252."
                    " If letters look wrong, name the code page with --encoding."
                )
            return text

        return _UNDECODED.sub(decode, line)
