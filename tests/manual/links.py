"""Finds the links between Markdown pages that lead nowhere, in a checkout or in an installed tree."""

import re
from collections import Counter
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

_PARSER = MarkdownIt("commonmark").enable("table")
_FOLDERS_WITH_PAGES = ("authd", "benchmarks", "deploy", "docs", "drivers", "models")


def pages_in(root):
    nested = [page for folder in _FOLDERS_WITH_PAGES for page in (root / folder).rglob("*.md")]
    return sorted([*root.glob("*.md"), *nested])


def anchors_of(page):
    """Returns the anchors of a page's headings, named as GitHub names them."""
    tokens = _PARSER.parse(page.read_text(encoding="utf-8"))
    anchors, seen = set(), Counter()
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            heading = "".join(part.content for part in tokens[index + 1].children)
            anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
            seen[anchor] += 1
    return anchors


def local_links_of(page):
    """Yields the address of each link and image that is not on the web."""
    for token in _PARSER.parse(page.read_text(encoding="utf-8")):
        for part in token.children or ():
            address = part.attrGet("href") or part.attrGet("src")
            if address and not urlsplit(address).scheme:
                yield unquote(address)


def broken_links(root):
    """Returns "page: address" for each link whose file or heading is not under `root`."""
    root = root.resolve()
    anchors = {page: anchors_of(page) for page in pages_in(root)}
    broken = []
    for page in anchors:
        for address in local_links_of(page):
            path, _, anchor = address.partition("#")
            target = (page.parent / path).resolve() if path else page
            has_file = target.is_relative_to(root) and target.exists()
            has_heading = not anchor or anchor in anchors.get(target, ())
            if not (has_file and has_heading):
                broken.append(f"{page.relative_to(root)}: {address}")
    return broken
