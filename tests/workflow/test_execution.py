import nbformat
import pytest

from grbcensus.workflow.execution import NotebookFailed, execute


def test_a_notebook_imports_its_neighbour_and_is_saved_when_its_kernel_dies(tmp_path):
    folder = tmp_path / "a $HOME of {one's} own"
    folder.mkdir()
    (folder / "helper.py").write_text("answer = 6 * 7")
    (folder / "mine.py").write_text("# %%\nimport helper, os\nf'is {helper.answer}'\n# %%\nos._exit(1)")
    with pytest.raises(NotebookFailed, match=r"the kernel died.*done\.failed\.ipynb"):
        execute(folder / "mine.py", tmp_path / "done.ipynb", {}, progress=False)
    assert "is 42" in (tmp_path / "done.failed.ipynb").read_text() and not (tmp_path / "done.ipynb").exists()


def test_a_saved_notebook_keeps_a_warning_and_drops_the_progress_around_it(tmp_path):
    stream = "[   3 s] pilot run 1\\nWarning: mind this\\n         40%\\n"
    (tmp_path / "mine.py").write_text(f"# %%\nprint('{stream}', end='')\n# %%\nprint('\\r1/2\\r2/2')")
    execute(tmp_path / "mine.py", tmp_path / "done.ipynb", {}, progress=False)
    cells = nbformat.read(tmp_path / "done.ipynb", 4).cells
    assert [output.text for cell in cells for output in cell.outputs] == ["Warning: mind this\n"]


def test_a_saved_notebook_drops_the_notice_that_arviz_gives_once_a_day(tmp_path):
    (tmp_path / "mine.py").write_text("# %%\nimport arviz")
    fresh = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    execute(tmp_path / "mine.py", tmp_path / "done.ipynb", {}, progress=False, environment=fresh)
    assert "FutureWarning" not in (tmp_path / "done.ipynb").read_text()
