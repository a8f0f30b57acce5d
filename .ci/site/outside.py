"""A MkDocs hook for links that leave docs/. The README is the home page; other files are copied."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
PAGES = {"index.md": "README.md", "notebooks/README.md": "notebooks/README.md"}
"""The site's pages that lie outside docs/, and where."""

LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+(?=[)#])")


def target_of(link: str, page: str) -> str:
    """The path in the checkout that a link on a page of the site leads to."""
    origin = PAGES.get(page, f"docs/{page}")
    return posixpath.normpath(posixpath.join(posixpath.dirname(origin), link))


def in_site(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    pages = {source: page for page, source in PAGES.items()}
    # A browser shows a text file, but would download source code.
    ending = "" if path.endswith((".ipynb", ".csv")) else ".txt"
    return pages.get(path) or f"files/{path.lstrip('.')}{ending}"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page, source in PAGES.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / source)))
    linked = {
        target_of(link, page.src_uri)
        for page in files.documentation_pages()
        for link in LINK.findall(page.content_string)
    }
    for path in sorted(linked):
        if in_site(path).startswith("files/") and (ROOT / path).is_file():
            files.append(File.generated(config, in_site(path), abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    here = page.file.src_uri

    def moved(link: re.Match[str]) -> str:
        return posixpath.relpath(in_site(target_of(link[0], here)), posixpath.dirname(here) or ".")

    return LINK.sub(moved, markdown)
