"""A page for each public name, and a list of them all."""

import inspect
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx

import translocator
from translocator.model.return_function import ReturnFunction

# They serve the compiled solver, and no user needs them.
_LEFT_OUT = "kernel_rows, kernel_table, code"


def _groups() -> dict[str, tuple[ModuleType, list[str]]]:
    groups: dict[str, tuple[ModuleType, list[str]]] = {
        title: (translocator, [])
        for title in ("Functions", "Return functions", "Studies and reports", "Errors")
    }
    for name in translocator.__all__:
        if callable(item := getattr(translocator, name)):
            groups[_group_of(item)][1].append(name)
    parts = {"Figures": translocator.plot, "The paper's analysis": translocator.theory}
    return groups | {title: (module, module.__all__) for title, module in parts.items()}


def _group_of(item: Any) -> str:
    if not inspect.isclass(item):
        return "Functions"
    if issubclass(item, ReturnFunction):
        return "Return functions"
    return "Errors" if issubclass(item, Exception) else "Studies and reports"


def _page(module: ModuleType, name: str) -> str:
    item, title = getattr(module, name), f"{module.__name__}.{name}".partition(".")[2]
    lines = [title, "=" * len(title), "", f".. currentmodule:: {module.__name__}", ""]
    lines.append(f".. auto{'class' if inspect.isclass(item) else 'function'}:: {name}")
    if _group_of(item) == "Return functions":
        lines += ["   :members:", "   :inherited-members:", f"   :exclude-members: {_LEFT_OUT}"]
    elif item is translocator.Study:
        lines.append("   :members:")
    return "\n".join([*lines, ""])


def _write(app: Sphinx) -> None:
    folder = Path(app.srcdir, "generated", "api")
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["API reference", "=============", "", "All that ``import translocator`` offers.", ""]
    for title, (module, names) in _groups().items():
        lines += [title, "-" * len(title), "", f".. currentmodule:: {module.__name__}", ""]
        lines += [".. autosummary::", "   :signatures: none", "", *(f"   {n}" for n in names), ""]
        lines += [".. toctree::", "   :hidden:", ""]
        for name in names:
            # Some file systems would take `Status` and `status` for one page.
            page = f"{module.__name__}.{name}{'' if name.islower() else '.class'}"
            (folder / f"{page}.rst").write_text(_page(module, name), encoding="utf-8")
            lines.append(f"   {page}")
        lines.append("")
    (folder / "index.rst").write_text("\n".join(lines), encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.autosummary")
    app.connect("builder-inited", _write)
