"""Numbers of things, as a reader would write them."""


def counted(number: int, noun: str) -> str:
    """Write a number of things.

    >>> counted(1, "record"), counted(1200, "record")
    ('1 record', '1,200 records')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
