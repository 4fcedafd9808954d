"""How Sphinx makes the site of these pages: ``make docs``.

The pages are plain Markdown. What only a site needs is added here, as each page is read.
"""

import re
import sys
from importlib import import_module
from pathlib import Path
from textwrap import indent

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

import eadra_env

project, release = "eadra", eadra_env.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_heading_anchors = 3
smartquotes = False
default_role = "py:obj"

html_theme = "furo"
html_title = f"eadra {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_static_path, html_css_files = ["style"], ["site.css"]
toc_object_entries_show_parents = "hide"

autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_preserve_defaults = True
napoleon_use_ivar = True

# What a class inherits from these is left to their own libraries' manuals.
_LIBRARY_CLASSES = (
    "object,BaseException,tuple,BaseModel,Env,VectorEnv,Wrapper,VectorWrapper,"
    "Module,VecEnv,BaseCallback,BasePolicy,MaskableActorCriticPolicy"
)


def _from_the_root(name: str) -> str:
    """A page beside the README, with its links as they are from this folder."""
    text = re.sub(r"\]\((?!http|#)", "](../", (Path(__file__).parents[1] / name).read_text())
    text = text.replace("](../CHANGELOG.md", "](changelog.md")
    return text.replace("](../docs/", "](").replace("](../CONTRIBUTING.md", "](contributing.md")


def _menu(index: str) -> str:
    """The lists of pages in ``index.md``, as the site's menu."""
    menu = ""
    for group in index.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^- \[.+?\]\((\S+)\.md\)", group, re.MULTILINE))
        menu += f"\n```{{toctree}}\n:hidden:\n:caption: {group.splitlines()[0]}\n\n{pages}\n```\n"
    return menu


def _docstring_of(name: str, value: object) -> str:
    """A constant's, which stands under it in the module that defines it."""
    for path, module in list(sys.modules.items()):
        is_there = path.startswith("eadra_env") and vars(module).get(name) is value
        if is_there and (lines := ModuleAnalyzer.for_module(path).find_attr_docs().get(("", name))):
            return "\n".join(lines)
    raise ValueError(f"{name} has no docstring")


def _reference(listed: re.Match[str]) -> str:
    """In place of a line of names in ``api.md``, their docstrings."""
    blocks = []
    for path in re.findall(r"`([\w.]+)`", listed[1]):
        module, _, name = path.rpartition(".")
        value = getattr(import_module(module), name)
        if isinstance(value, type):
            members = f"   :members:\n   :inherited-members: {_LIBRARY_CLASSES}\n"
            blocks.append(f".. autoclass:: {path}\n{members}")
        elif callable(value) and hasattr(value, "__code__"):
            blocks.append(f".. autofunction:: {path}\n")
        else:
            blocks.append(f".. py:data:: {path}\n\n{indent(_docstring_of(name, value), '   ')}\n")
    return "```{eval-rst}\n" + "\n".join(blocks) + "```"


def _for_the_site(app: Sphinx, page: str, source: list[str]) -> None:
    [text] = source
    if page == "index":
        contents = "\n## The manual\n" + text[text.index("\n## ") :].replace("\n## ", "\n### ")
        readme = _from_the_root("README.md").replace("](index.md)", "](#the-manual)")
        text = readme + contents + _menu(text)
    elif page in ("contributing", "changelog"):
        text = _from_the_root(f"{page.upper()}.md")
    elif page == "api":
        text = re.sub(r"^- (`.+`)$", _reference, text, flags=re.MULTILINE)
    text = text.replace("```csv", "```text")  # Pygments has no colours for it
    source[0] = re.sub(r'```(\w+) title="(.+)"', r"```{code-block} \1\n:caption: \2\n", text)


def _is_boilerplate(
    app: Sphinx, kind: str, name: str, member: object, *more: object
) -> bool | None:
    """Whether a library wrote what would be shown. None leaves the choice to Sphinx."""
    is_alias = isinstance(member, type) or "Alias for field" in str(member.__doc__)
    return name.startswith("model_") or is_alias or None


def _keep_colons(
    app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    """Napoleon reads an attribute's first line as "type: text", so an empty comment goes first."""
    if lines and kind in ("attribute", "property"):
        lines[:0] = ["..", ""]


def setup(app: Sphinx) -> None:
    """Sphinx calls this."""
    app.connect("source-read", _for_the_site)
    app.connect("autodoc-process-docstring", _keep_colons, priority=400)
    app.connect("autodoc-skip-member", _is_boilerplate)
