"""Text and numbers, as a user reads and writes them."""


def printable(text: str) -> str:
    """A user's text on one line, and without any character that would move a terminal's cursor."""
    return "".join(character if character.isprintable() else " " for character in text)


def rounded(value: float, digits: int) -> float:
    """To so many significant digits, as a user would write it."""
    return float(f"{value:.{digits}g}")
