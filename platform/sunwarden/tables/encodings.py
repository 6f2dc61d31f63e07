"""Text in any encoding and with any line end, as UTF-8 with line feeds."""

import codecs
import re
from collections.abc import Iterator

from charset_normalizer import from_bytes

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.containers import Content

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1253", "cp1250", "cp1252"]
# Words of logger headers. A header is too short for statistics to tell code pages apart.
_TELLTALES = {
    "gb18030": "时间|日期|功率|电量|电流|电压|逆变器",
    "cp932": "日時|日付|時刻|電力|発電|電流|電圧",
    "cp949": "시간|일시|날짜|전력|발전|전류|전압",
    "cp950": "時間|功率|電量|電流|電壓",
    "cp1251": "(?i)время|дата|мощност|энерги|инвертор",
    "cp1250": "(?i)čas|napětí|napięcie|prąd|dzień|idő\\b|teljesítmény|střídač",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


class Decoder:
    """Decodes a file by its byte-order mark, the stated encoding, or else a guess."""

    def __init__(self, content: Content, encoding: str | None) -> None:
        head = content.head(4096)
        stated = _marked(head) or (codecs.lookup(encoding).name if encoding else None)
        self.encoding = stated or "utf-8"
        self.guessed = False
        self._settled = stated is not None
        self._content = content
        if not self._is_wide and len(_CONTROL.findall(head)) > max(2, len(head) // 100):
            raise InputError(f"{content.name} is not text, nor an Excel or Parquet file.")

    @property
    def _is_wide(self) -> bool:
        return self.encoding.startswith(("utf-16", "utf-32"))

    def pieces(self, size: int, end: bytes = b"\n") -> Iterator[tuple[bytes, float]]:
        """Yield UTF-8 pieces, each with the share read. All but the last stop at an `end`."""
        rest, done, first = b"", 0.0, True
        for piece, done, is_last in self._narrow_pieces(size):
            if first:
                piece, first = piece.removeprefix(codecs.BOM_UTF8), False
            # A carriage return at the very end may be half of a line end.
            cut = piece.rfind(end) + 1 or piece.rfind(b"\r", 0, -1) + 1
            if len(rest) + len(piece) - cut > limits.LINE_BYTES:
                raise InputError(
                    f"{self._content.name} has a line of over "
                    f"{limits.size_text(limits.LINE_BYTES)}, which is the limit."
                )
            if is_last:
                rest += piece
                break
            if cut:
                yield self._clean(b"".join((rest, memoryview(piece)[:cut]))), done
                rest = b""
            rest += piece[cut:]
        if rest := rest.rstrip(b"\x1a\x00"):
            yield self._clean(rest), done

    def _narrow_pieces(self, size: int) -> Iterator[tuple[bytes, float, bool]]:
        decoder = codecs.getincrementaldecoder(self.encoding)() if self._is_wide else None
        read = 0
        for piece in self._content.pieces(size):
            read += len(piece)
            try:
                narrow = decoder.decode(piece).encode() if decoder else piece
            except UnicodeError:
                raise self._wrong_encoding() from None
            yield narrow, min(read / max(self._content.size, 1), 1.0), len(piece) < size

    def _clean(self, lines: bytes) -> bytes:
        if not self._is_wide and not lines.isascii():
            lines = self._as_utf8(lines)
        if b"\r" in lines:
            lines = lines.replace(b"\r\n", b"\n")
            if b"\r" in lines:
                lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        # A logger that loses power leaves a run of zero bytes.
        return lines.replace(b"\x00", b"") if b"\x00" in lines else lines

    def _as_utf8(self, lines: bytes) -> bytes:
        try:
            return lines.decode(self.encoding).encode()
        except UnicodeError:
            if self._settled:
                raise self._wrong_encoding() from None
        if not self.guessed:
            self.encoding, self.guessed = _code_page(lines), True
        return lines.decode(self.encoding, "replace").encode()

    def _wrong_encoding(self) -> InputError:
        return InputError(
            f"{self._content.name} is not valid {self.encoding}. Set `encoding` to the one it was "
            "saved in, or save it again as UTF-8.",
            field="encoding",
        )


def whole_text(content: Content, encoding: str | None) -> str:
    """Return all of a file that is small enough to be held in memory."""
    text = bytearray()
    for piece, _ in Decoder(content, encoding).pieces(limits.MEGABYTE):
        text += piece
        content.check_fits_in_memory(len(text))
    return text.decode()


def _marked(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) * 0.3 > min(even, odd) * 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(lines: bytes) -> str:
    foreign = b"\n".join([line for line in lines.splitlines() if not line.isascii()][:200])
    for page, words in _TELLTALES.items():
        if re.search(words, foreign.decode(page, "replace")):
            return page
    # Western text has its accents and signs one or two at a time.
    if not re.search(rb"[\x80-\xff]{4}", foreign):
        return "cp1252"
    best = from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
