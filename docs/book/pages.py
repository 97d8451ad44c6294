"""Sphinx's source folder: the repository's pages at their own paths, with every file that they link to."""

import ast
import html
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import click
import jupytext
import nbformat

from book.equations import mathml

#: Its headings are the parts of the book, and its links their notebooks. Any other notebook comes after them.
READING_ORDER = Path("notebooks/README.md")
_LINK = re.compile(r"(?<=\]\()[^\s()#:]+(?=(#[^\s()]*)?( \"[^\"]*\")?\))|(?<=<img src=\")[^\":]+(?=\")")
_SET_UP = re.compile(r"\A(#.*\n)*(import|from) |\bRun\.start\(")


@dataclass
class Source:
    """Writes pages from the repository at ``root`` into ``folder``. Paths are relative to both."""

    root: Path
    folder: Path

    def write(self, path: str | Path, text: str) -> None:
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text, encoding="utf-8")

    def copy(self, path: Path, under: str = "") -> None:
        (self.folder / under / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(self.root / path, self.folder / under / path)

    def linked(self, markdown: str, here: Path) -> str:
        """Markdown from the folder ``here``, with what it links to brought along. Sphinx reports what is missing."""

        def follow(link: re.Match[str]) -> str:
            target = Path(os.path.normpath(here / unquote(link[0])))
            if target.is_absolute() or ".." in target.parts or not (self.root / target).exists():
                return link[0]
            return Path(os.path.relpath(self._bring(target), here)).as_posix()

        return _LINK.sub(follow, markdown)

    def _bring(self, path: Path) -> Path:
        """Where a file or folder of the repository is in the site."""
        if path in (Path("README.md"), Path()):
            return Path("index.md")
        if (self.root / path).is_dir():
            names = sorted(child.name for child in (self.root / path).glob("[!._]*"))
            listing = self.linked("".join(f"- [`{name}`]({name})\n" for name in names), path)
            self.write(path / "files.md", f"---\norphan: true\n---\n# {path.as_posix()}\n\n{listing}")
            return path / "files.md"
        if path.suffix not in (".md", ".ipynb"):
            self.copy(path)
        return path

    def notebook(self, path: Path) -> str:
        """Write the page of a notebook's source, from the executed copy beside it, and return its title."""
        executed = path.with_suffix(".ipynb")
        if (self.root / executed).exists():
            self.copy(executed, "_originals")
            book = nbformat.read(self.root / executed, 4)
            byline = f"Notebook {{download}}`{executed.name} </_originals/{executed.as_posix()}>`"
        else:
            click.echo(f"{path} has not been run, so its page has no results.", err=True)
            book = jupytext.read(self.root / path)
            byline = (
                f"**This notebook has not been run.** `grbcensus reproduce {path.stem}` gives its results."
            )
        if not (title := re.match(r"# (.*)", book.cells[0].source)):
            raise click.ClickException(f"{path} must start with a title.")
        book.cells[0].source = f"{title[0]}\n\n{byline}\n{book.cells[0].source[title.end() :]}"
        book.cells, heading = _folded(book.cells), title[1]
        for cell in book.cells:
            if cell.cell_type == "markdown":
                cell.source = self.linked(cell.source, path.parent)
                heading = [heading, *re.findall(r"(?m)^#+ (.*)", cell.source)][-1]
            for data in (output.get("data", {}) for output in cell.get("outputs", ())):
                if "image/png" in data:
                    cell.metadata["mystnb"] = {
                        "image": {"alt": "Plot: " + re.sub(r"[$\\{}]|mathrm", "", heading)}
                    }
                # PyMC's LaTeX is too wide for a page, and its plain text says the same.
                data.pop("text/latex", None)
                if "text/markdown" in data:
                    data["text/markdown"] = self.linked(data["text/markdown"], path.parent)
                if "text/html" in data:
                    data["text/html"] = _with_equations(data["text/html"], executed)
        book.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
        self.write(executed, nbformat.writes(book))
        return title[1]


def _folded(cells: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """The cells, with each run of imports, parameters and ``Run.start`` joined under one fold. Prose shows once."""
    kept: list[nbformat.NotebookNode] = []
    for cell in cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "code" and ("parameters" in tags or _SET_UP.search(cell.source)):
            cell.metadata["tags"] = ["hide-input"]
            if kept[-1].metadata.get("tags") == ["hide-input"] and not kept[-1].outputs:
                cell.source = f"{kept.pop().source}\n\n{cell.source}"
        elif cell.cell_type == "code" and cell.outputs:
            if code := _without_prose(cell.source):
                cell.source = code
            else:  # the source stays, as the site drops an empty cell together with its output
                cell.metadata["tags"] = ["remove-input"]
        kept.append(cell)
    return kept


def _without_prose(code: str) -> str:
    """A cell without its calls of ``say``, whose output is the same words with their numbers in."""
    lines = code.splitlines()
    if any(line.startswith("say(") for line in lines):
        for statement in reversed(ast.parse(code).body):
            if lines[statement.lineno - 1].startswith("say("):
                del lines[statement.lineno - 1 : statement.end_lineno]
    return "\n".join(lines).strip()


def _with_equations(table: str, notebook: Path) -> str:
    """An HTML output with its $...$ drawn, as Jupyter would."""
    try:
        return re.sub(r"\$([^$<>\n]+)\$", lambda match: mathml(html.unescape(match[1])), table)
    except ValueError as error:
        raise click.ClickException(f"{notebook}: {error}") from error


def _contents(caption: str, entries: list[str]) -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    lines = ["```{toctree}", *options, *entries, "```"]
    return "\n" + "\n".join(lines) + "\n" if entries else ""


def _parts(guide: str, entries: dict[str, str]) -> dict[str, list[str]]:
    """The notebooks' ``entries`` in the contents, given by file stem, under the headings of the reading order."""
    left, parts = dict(entries), {}
    for heading, text in re.findall(r"(?ms)^## (.*?)$(.*?)(?=^## |\Z)", guide):
        parts[heading] = [left.pop(stem) for stem in re.findall(r"\((\w+)\.ipynb\)", text) if stem in left]
    return parts | {"Other notebooks": list(left.values())}


def gather(root: Path, folder: Path, generated: dict[str, str]) -> None:
    """Fill ``folder`` from the repository at ``root`` and the ``generated`` files, given as text by path."""
    source, readme = Source(root, folder), (root / "README.md").read_text(encoding="utf-8")
    for name, text in generated.items():
        source.write(name, source.linked(text, Path(name).parent) if name.endswith(".md") else text)

    entries = {
        path.stem: f"{path.name[:2]}. {source.notebook(path.relative_to(root))} <notebooks/{path.stem}>"
        for path in sorted(root.glob("notebooks/[0-9][0-9]_*.py"))
    }
    guide = (root / READING_ORDER).read_text(encoding="utf-8")
    source.write(READING_ORDER, source.linked(guide, READING_ORDER.parent))

    manual = [path.relative_to(root).as_posix() for path in sorted(root.glob("docs/*.md"))]
    manual.sort(key=readme.rfind)  # as in the README's table of pages
    manual.sort(key=lambda name: name not in readme)
    manual += [path.name for path in sorted(root.glob("*.md")) if path.name != "README.md"]
    for name in manual:
        source.write(name, source.linked((root / name).read_text(encoding="utf-8"), Path(name).parent))

    tools = [name for name in generated if name == "forecast.md"]
    reference = [name for name in generated if name in ("api/commands.md", "api/index.rst")]
    first = ["Overview <self>", "Reading order <notebooks/README.md>", *tools]
    sections = {"": first, **_parts(guide, entries), "Manual": manual, "Reference": reference}
    contents = "".join(_contents(caption, entries) for caption, entries in sections.items())
    source.write("index.md", source.linked(readme, Path()) + contents)
