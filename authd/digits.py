"""Rewrites the digits of any script, since a keyboard or a phone types those of its own language."""

PLAIN_DIGITS = "0123456789"
ARABIC_DIGITS = "".join(map(chr, range(0x660, 0x66A)))
PERSIAN_DIGITS = "".join(map(chr, range(0x6F0, 0x6FA)))


def with_digits(text: str, digits: str) -> str:
    """Return the text with each decimal digit replaced by the one of the same value among these ten."""
    return "".join(digits[int(character)] if character.isdecimal() else character for character in text)
