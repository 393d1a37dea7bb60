"""Gather the site's pages for Zensical, with those that are made from the README and the code: make docs

The sources link to one another as files of the repository, so that they also read well outside the site.
A linked file that is no page, such as an example, gets a page that shows it.
"""

import html
import json
import posixpath
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

import mec_agents
import mec_gym
from mec_gym._cli.main import app

ROOT = Path(__file__).parents[2]
STAGE = ROOT / "build/manual"  # the docs_dir of zensical.toml

_LINK = re.compile(r"(?<=\]\()(?P<path>[\w./-]+)(?=[#)])")
_CODE_BLOCK = re.compile(r"(^```.*?^```)", re.DOTALL | re.MULTILINE)
_LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".yml": "yaml", ".bib": "bibtex"}


def _place_of(source: str) -> str:
    """Return where a file or folder of the repository stands in the site."""
    if source == "README.md":
        return "index.md"
    return source.removeprefix("docs/") if source.startswith("docs/") else f"files/{source.lstrip('.')}.md"


def _relinked(text: str, source: str, linked: set[str]) -> str:
    """Point a text's links at the site, and add what they lead to to `linked`."""

    def relink(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link["path"]))
        linked.add(target)
        return posixpath.relpath(_place_of(target), posixpath.dirname(_place_of(source)) or ".")

    parts = _CODE_BLOCK.split(text)
    parts[::2] = [_LINK.sub(relink, prose) for prose in parts[::2]]
    return "".join(parts)


def _notebook_page(path: Path) -> str:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    texts = [(cell["cell_type"], "".join(cell["source"])) for cell in cells]
    blocks = [f"```python\n{text}\n```" if kind == "code" else text for kind, text in texts]
    blocks.insert(1, f'<a href="{path.name}" download>Download this page as a notebook.</a>')
    return "\n\n".join(blocks)


def _page_of(source: str) -> str:
    path = ROOT / source
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if each.is_file())
        return f"# {source}\n\n" + "".join(f"- [{name}]({path.name}/{name})\n" for name in names)
    if path.suffix == ".ipynb":
        return _notebook_page(path)
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    return f"# {source}\n\n```{_LANGUAGES.get(path.suffix, 'text')}\n{text}\n```\n"


def _api_page(package: Any) -> str:
    names = [name for name in package.__all__ if not name.startswith("_")]
    functions_first = sorted(names, key=lambda name: (name.isupper(), name[0].isupper(), name))
    entries = "".join(f"::: {package.__name__}.{name}\n\n" for name in functions_first)
    return f"# {package.__name__}\n\n{package.__doc__.splitlines()[0]}\n\n{entries}"


def _as_text(text: str) -> str:
    """Keep help text from being read as Markdown, but for its code spans."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"[*|\[\]\\]", r"\\\g<0>", html.escape(each, quote=False)) for each in parts[::2]]
    return "`".join(parts)


def _paragraphs(help_text: str) -> Iterator[str]:
    for paragraph in help_text.split("\n\n"):
        is_preformatted = paragraph.startswith("\b")
        yield f"```text{paragraph[1:]}\n```" if is_preformatted else _as_text(paragraph)


def _flag_row(flag: Any) -> str:
    spellings = [*flag.opts, *flag.secondary_opts]
    shown = ", ".join(f"`{each if each.startswith('-') else each.upper()}`" for each in spellings)
    meaning = _as_text(flag.help or "")
    if flag.required:
        meaning += " Required."
    elif flag.default is not None and flag.default is not False:
        meaning += f" Default: `{flag.default}`."
    return f"| {shown} | {meaning} |"


def _command_section(name: str, command: Any) -> Iterator[str]:
    yield f"## mec-gym {name}"
    yield from _paragraphs(command.help)
    panels: dict[str | None, list[str]] = {None: []}  # the main job's flags have no panel, and come first
    for flag in (each for each in command.params if not each.hidden):
        panels.setdefault(flag.rich_help_panel, []).append(_flag_row(flag))
    for title, rows in panels.items():
        if title:
            yield f"**{_as_text(title)}**"
        if rows:
            yield "\n".join(["| flag | meaning |", "|:--|:--|", *rows])
    yield from _paragraphs(command.epilog or "")


def _command_page() -> str:
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    opening = "# The command\n\nThis page lists every flag of `mec-gym`, as `mec-gym COMMAND --help` does."
    return "\n\n".join([opening, *(part for pair in commands.items() for part in _command_section(*pair))])


def _write(place: str, text: str) -> None:
    path = STAGE / place
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def main() -> None:
    if STAGE.exists():
        shutil.rmtree(STAGE)
    shutil.copytree(ROOT / "docs", STAGE, ignore=shutil.ignore_patterns("*.md", "*.py", "__pycache__"))
    linked = {"README.md", *(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))}
    done: set[str] = set()
    while sources := sorted(linked - done):
        done.update(sources)
        for source in sources:
            if not (ROOT / source).exists():
                raise SystemExit(f"A page links to {source}, which does not exist.")
            if source.startswith("docs/") and not source.endswith(".md"):  # a picture, copied above
                continue
            _write(_place_of(source), _relinked(_page_of(source), source, linked))
            if source.endswith(".ipynb"):
                shutil.copy(ROOT / source, STAGE / "files" / source)
    for package in mec_gym, mec_agents:
        _write(f"api/{package.__name__}.md", _api_page(package))
    _write("command.md", _command_page())


if __name__ == "__main__":
    main()
