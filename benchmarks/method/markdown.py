"""Tables as Markdown, and their places in a page."""

import re


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def fill(page, name, text):
    """The page with `text` between the marks <!-- name --> and <!-- end -->."""
    filled, count = re.subn(
        rf"(<!-- {name} -->\n).*?(<!-- end -->)", lambda m: f"{m[1]}{text}\n{m[2]}", page, flags=re.S
    )
    if count != 1:
        raise ValueError(f"The page must have one <!-- {name} --> mark, and has {count}.")
    return filled
