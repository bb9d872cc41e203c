"""Writing the manual's generated parts. Each lies between two HTML comments that hold its name."""

import contextlib
import io
import sys
from collections.abc import Iterator
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
RESULTS = DOCS / "results"
IMAGES = DOCS / "images"


def markdown(titles: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (titles, ["---"] * len(titles), *rows))


def replace_section(page: Path, name: str, text: str) -> None:
    """Put `text` between the page's two comments of this name."""
    marker = f"<!-- {name} -->"
    before, _, after = page.read_text(encoding="utf-8").split(marker)
    page.write_text(f"{before}{marker}\n\n{text.strip()}\n\n{marker}{after}", encoding="utf-8")


class _Echo(io.StringIO):
    """Keeps what is printed, and shows it at once, since a benchmark may take minutes."""

    def __init__(self) -> None:
        super().__init__()
        self._console = sys.stdout

    def write(self, text: str) -> int:
        print(text, end="", file=self._console, flush=True)
        return super().write(text)


@contextlib.contextmanager
def published(page: str, section: str) -> Iterator[None]:
    """What is printed inside also replaces this section of a page in `docs/results`. After an error, nothing does."""
    with contextlib.redirect_stdout(_Echo()) as printed:
        yield
    replace_section(RESULTS / page, section, printed.getvalue())
