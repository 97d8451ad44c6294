"""The site's machinery, on a small repository of its own. `make site` is the check of the real one."""

import base64
import io

import click
import jupytext
import nbformat
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner
from docutils.core import publish_doctree
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

import grbcensus as gc

pytestmark = pytest.mark.filterwarnings("ignore:::myst_parser", "ignore:::myst_nb")
README = """# Small
[table](data/a.csv), [folder](data), [licence](LICENSE), [notebook](notebooks/01_first.ipynb#a-step),
[page](docs/page.md#a-topic)

![A plot](figures/a.png)
"""


@pytest.fixture
def repository(tmp_path):
    picture = io.BytesIO()
    Image.new("RGB", (4, 4)).save(picture, "png")
    shown = [
        {"text/markdown": r"We find $\alpha_z = 0$, in [a table](../data/b.csv)."},
        {"text/html": r"<table><tr><td>$\sigma_L &lt; 1$</td></tr></table>"},
        {"image/png": base64.b64encode(picture.getvalue()).decode()},
    ]
    book = new_notebook(
        cells=[
            new_markdown_cell("# First?\n\n## A step\n\n$$\\frac{a}{b}$$"),
            new_code_cell("import numpy"),
            new_code_cell("seed = 1", metadata={"tags": ["parameters"]}),
            new_code_cell("run = Run.start('01_first', globals())"),
            new_code_cell(
                "science()\nsay(f'{answer}')", outputs=[new_output("display_data", data) for data in shown]
            ),
            new_code_cell(
                "say(f'{answer}')", outputs=[new_output("display_data", {"text/markdown": "Forty-two"})]
            ),
        ]
    )
    files = {
        "README.md": README,
        "LICENSE": "free",
        "data/a.csv": "a",
        "data/b.csv": "b",
        "docs/page.md": "# Page\n## A topic\n[home](../README.md)",
        "notebooks/README.md": "# Order\n## The paper\n[One](01_first.ipynb)",
        "notebooks/01_first.ipynb": nbformat.writes(book),
        "notebooks/01_first.py": jupytext.writes(book, "py:percent"),
        "notebooks/16_new.py": "# %% [markdown]\n# # New\n\n# %%\nscience()\n",
        "figures/a.png": picture.getvalue(),
    }
    for name, content in files.items():
        (path := tmp_path / "repository" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / "repository"


def built(builder, repository):
    builder.pages.gather(repository, repository.with_name("source"), {})
    builder.render(repository.with_name("source"), site := repository.with_name("html"))
    return site


def test_a_repository_becomes_a_book(builder, repository):
    site = built(builder, repository)
    front, first, new = (
        BeautifulSoup((site / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
        for name in ("index", "notebooks/01_first", "notebooks/16_new")
    )
    parts = {part.text: part.find_next("a").text for part in front.select(".sidebar-tree .caption")}
    assert parts == {"The paper": "01. First?", "Other notebooks": "16. New", "Manual": "Page"}
    links = {link.text: link["href"] for link in front.select("article p a")}
    assert [(site / links[name]).read_text() for name in ("table", "licence")] == ["a", "free"]
    assert "b.csv" in (site / links["folder"]).read_text(encoding="utf-8")
    assert links["notebook"] == "notebooks/01_first.html#a-step"

    (fold,) = first.select("article details")
    assert all(word in fold.text for word in ("numpy", "seed", "Run")) and "science" not in fold.text
    assert "science" in first.text and "Forty-two" in first.text and "answer" not in first.text
    assert [math.text for math in first.select("article math")] == ["ab", "αz=0", "σL<1"]
    assert first.select_one("article img")["alt"] == "Plot: A step"
    assert "has not been run" in new.text and "has not been run" not in first.text


def test_broken_links_and_equations_fail_the_build(builder, repository, capfd):
    (repository / "docs" / "page.md").write_text("# Page\n[gone](../data/gone.csv) $\\nonsense$")
    with pytest.raises(click.ClickException):
        built(builder, repository)
    said = capfd.readouterr().err
    assert all(cause in said for cause in ("gone.csv", "a-topic", r"\nonsense"))


def test_raw_html_may_not_link_to_nothing_or_load_from_the_network(builder, tmp_path):
    (tmp_path / "a.html").write_text(
        '<p id="here"><a href="#here"></a><a href="https://example.org"></a><a href="a.html#there"></a>'
        '<img src="gone.png"><script src="//example.org/a.js"></script>'
    )
    assert builder.checks.problems(tmp_path) == [
        "a.html: //example.org/a.js needs the network",
        "a.html: broken link to a.html#there",
        "a.html: broken link to gone.png",
    ]


def test_the_reference_has_every_top_level_name_and_no_helper(builder):
    text = "".join(builder.api.pages().values())
    assert [name for name in gc.__all__ if f":: grbcensus.{name}\n" not in text] == []
    assert "likelihood.sums" not in text and "intake" not in text


def test_a_folder_of_other_files_is_not_replaced(builder, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    result = CliRunner().invoke(builder.main, [str(tmp_path)])
    assert result.exit_code == 1 and "not a built site" in result.output
    assert (tmp_path / "thesis.tex").read_text() == "mine"


@pytest.mark.parametrize(
    "text",
    ["|x| * y_ and **z", "1. is a number", "a_: b\\c [1]_", "``x``s and (`y`)", "Then:\n    a = *b", "----"],
)
def test_a_plain_docstring_is_shown_as_written(builder, text):
    tree = publish_doctree(builder.api.as_rst(text), settings_overrides={"halt_level": 1})
    assert tree.astext() == text.replace("`", "")
