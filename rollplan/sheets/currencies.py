"""Currency signs, codes and words, and which currencies each can stand for."""

_DOLLARS = "USD CAD AUD NZD SGD HKD MXN TWD ARS CLP COP"
_CROWNS = "SEK NOK DKK ISK"
_MEANINGS = {
    **dict.fromkeys(("$", "dollar", "dollars"), _DOLLARS),
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("£", "sterling"), "GBP"),
    **dict.fromkeys(("₹", "rs", "rupees"), "INR PKR LKR"),
    **dict.fromkeys(("yuan", "rmb"), "CNY"),
    **{"us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD"},
    **{"s$": "SGD", "hk$": "HKD", "r$": "BRL", "mx$": "MXN", "¥": "JPY CNY", "yen": "JPY"},
    **{"kr": _CROWNS, "zł": "PLN", "kč": "CZK", "fr": "CHF", "₩": "KRW", "₽": "RUB"},
    **{"₺": "TRY", "฿": "THB", "₪": "ILS", "₫": "VND", "₱": "PHP", "₦": "NGN", "₴": "UAH"},
}
_OTHERS = "HUF ZAR RON BGN IDR MYR AED SAR EGP KES PEN"
CODES = sorted({code for codes in (*_MEANINGS.values(), _OTHERS) for code in codes.split()})
SIGNS = "$¢£¤¥\u20a0-\u20bf฿"


def codes_of(word: str) -> frozenset[str]:
    """Empty if the word names no currency."""
    if word.upper() in CODES:
        return frozenset([word.upper()])
    return frozenset(_MEANINGS.get(word.casefold().rstrip("."), "").split())
