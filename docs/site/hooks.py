"""MkDocs hooks, which let the same pages read well in the repository and on the site."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
PUBLISHED: tuple[str, ...] = ("*.md", "CITATION.cff", "docs/**/*", "examples/**/*", "results/**/*")
# Pages link to these for the keys that they explain.
PUBLISHED += ("configs/problem/*.yaml", "configs/trainer/*.yaml")
PUBLISHED += ("learning/options/catalog.py", "runner/reproduce/study.py")
LEFT_OUT = {"site", "quick", "__pycache__"}
# The public class inherits all of its methods from this one.
DOCUMENTED_AT = {"inferopt.DecisionModel": "inferopt.learning.model.DecisionModel"}
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Lay the site out as the repository is, so that relative links lead to the same files."""
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = [path.relative_to(ROOT) for pattern in PUBLISHED for path in ROOT.glob(pattern)]
    ours = [
        File(path.as_posix(), str(ROOT), config.site_dir, config.use_directory_urls)
        for path in sorted(paths)
        if (ROOT / path).is_file() and not LEFT_OUT & set(path.parts)
    ]
    return Files([*theme, *ours])


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """On an API page, each name in a list gives way to its documentation."""
    if not (found := re.fullmatch(r"docs/api_(\w+)\.md", page.file.src_uri)):
        return markdown

    def documented(item: re.Match[str]) -> str:
        names = re.findall(r"`([\w.]+)`", item[1])
        package = "inferopt" if found[1] == "inferopt" else f"inferopt.{found[1]}"
        whole = (name if name.startswith("inferopt.") else f"{package}.{name}" for name in names)
        return "".join(f"::: {DOCUMENTED_AT.get(name, name)}\n\n" for name in whole)

    return re.sub(r"(?m)^- (`.+?`): .*\n", documented, markdown)


def on_page_content(content: str, **_: object) -> str:
    """Turn TeX into MathML, which browsers draw with no script."""

    def as_mathml(formula: re.Match[str]) -> str:
        is_block = formula[1] == "div"
        mathml = convert(html.unescape(formula[2]), display="block" if is_block else "inline")
        return f"<p>{mathml}</p>" if is_block else mathml

    return FORMULA.sub(as_mathml, content)
