"""The document's fonts, and the one way by which any text gets into a paragraph."""

import re
from functools import cache
from html import escape
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
# The reader supplies these. Each has the characters of its encoding.
_CHINESE, _JAPANESE = ("STSong-Light", "gbk"), ("HeiseiKakuGo-W5", "cp932")
_KOREAN = ("HYGothic-Medium", "cp949")
_KANA = re.compile("[\u3040-\u30ff]")
# ReportLab sets all text from left to right, so Hebrew and Arabic words are turned round.
_LEFTWARD = "[\u0590-\u065f\u066e-\u06ef]+"
_LEFTWARD_WORDS = re.compile(f"{_LEFTWARD}(?: {_LEFTWARD})*")


@cache
def load_fonts() -> frozenset[int]:
    """Register the fonts, and return the characters that the embedded ones have."""
    # Found without importing Matplotlib, which is slow.
    package = find_spec("matplotlib")
    assert package
    folder = Path(str(package.origin)).parent / "mpl-data" / "fonts" / "ttf"
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in (*fonts, *(UnicodeCIDFont(name) for name, _ in (_CHINESE, _JAPANESE, _KOREAN))):
        registerFont(font)
    return frozenset.intersection(*(frozenset(font.face.charToGlyph) for font in fonts))


def paragraph(text: str, style: ParagraphStyle) -> Paragraph:
    """Set a text in fonts that have its characters. Nothing in it is taken for markup."""
    embedded, text = load_fonts(), _LEFTWARD_WORDS.sub(lambda words: words[0][::-1], text)
    others = (_JAPANESE, _CHINESE) if _KANA.search(text) else (_CHINESE, _JAPANESE)

    def font_of(character: str) -> str | None:
        if ord(character) in embedded or character.isspace():
            return ""
        able = (name for name, code in (*others, _KOREAN) if character.encode(code, "ignore"))
        return next(able, None)

    runs = []
    for font, characters in groupby(text, font_of):
        run = "".join(characters)
        run = "\N{REPLACEMENT CHARACTER}" * len(run) if font is None else escape(run)
        runs.append(f'<font name="{font}">{run}</font>' if font else run)
    return Paragraph("".join(runs).replace("\n", "<br/>"), style)
