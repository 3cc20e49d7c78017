"""Bytes to text: Unicode where the file shows it, otherwise a Windows code page with a warning."""

import codecs
import re
import unicodedata

from rollplan.sheets.problems import Place, Problems, quoted, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950", "cp874")
# Within one word, accented letters come from one language's alphabet.
_ALPHABETS = (
    *("äöüß", "àâæçéèêëîïôœùûü", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòóù", "åäöé", "æøåé"),
    *("áðéíóúýþæö", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű"),
    *("ăâîşţ", "čćđšž", "çğıöşüâi̇", "ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
)
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\xa0-\xbc][a-z]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*")


def unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(data: bytes) -> str:
    """The first Latin page in which every word is plausible, or else charset-normalizer's pick."""
    lines = [line[:2000] for line in data.splitlines() if not line.isascii()][:5000]
    sample = b"\n".join(dict.fromkeys(lines))
    words = set(_WORD.findall(sample))
    oddities = {page: sum(_is_odd(word, page) for word in words) for page in _LATIN_PAGES}
    latin = min(oddities, key=lambda page: oddities[page])
    if oddities[latin] <= len(words) / 4:
        return latin
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(sorted(words)), cp_isolation=list(_OTHER_PAGES)).best()
    return best.encoding if best else latin


def _is_odd(word: bytes, page: str) -> bool:
    try:
        text = word.decode(page)
    except UnicodeDecodeError:
        return True
    if re.search(r"[^\W\d][£¥¹³¼¾±][^\W\d]|^[£¥][^\W\d]|[^\W\d][¹³¼¾]$", text):
        return True
    if re.search(rb"[\x80-\xff]{5}", word):
        return True
    accented = [c for c in text if not c.isascii() and unicodedata.category(c) in ("Ll", "Lu")]
    if len(accented) == len(text) > 2:
        return True
    letters = set("".join(accented).lower())
    return not any(letters <= set(alphabet) for alphabet in _ALPHABETS)


def decode(
    data: bytes, label: str, problems: Problems, stated: str | None = None, guess: str | None = None
) -> str:
    """`stated` is the user's encoding for files that are not Unicode; `guess` is their folder's."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal(label, "this is a workbook under another name; save it as CSV or as .xlsx")
    marked = unicode_encoding(data)
    encoding = marked or stated or guess or guess_code_page(data)
    if not marked and not stated and _UTF8_ACCENT.search(data):
        encoding = "utf-8"  # with a stray byte, which the refusal below locates
    try:
        text = data.decode(encoding)
    except LookupError:
        raise refusal(label, f"unknown encoding {quoted(encoding)}; try cp1252") from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise refusal(
            Place(label, row), f"this is not {encoding} text; save the file as UTF-8"
        ) from None
    if "\0" in text.rstrip("\0"):
        raise refusal(label, "this is not a text file; save it as UTF-8 text")
    if not marked and not stated:
        example = re.search(r"\w{0,30}[^\x00-\x7f]\w{0,30}", text)
        problems.warn(
            Place(label),
            f"not Unicode, so read as {encoding}, which gives {quoted(example and example[0])}; "
            "if that is wrong, save it as UTF-8 or add a setting such as encoding: cp1250",
        )
    return text.lstrip("\ufeff").rstrip("\0\x1a")
