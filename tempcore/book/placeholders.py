"""A Sphinx extension for `--only`: references into a chapter that was not run go to its page."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.util.nodes import make_refnode


def setup(app: Any) -> dict[str, bool]:
    """Register the extension."""
    app.connect("missing-reference", _to_placeholder)
    return {"parallel_read_safe": True}


def _to_placeholder(app: Any, env: Any, node: Any, content: Any) -> nodes.reference | None:
    # Only a label that the absent chapter defines is forgiven, so the build stays strict.
    label = re.escape(node["reftarget"])
    defined = re.compile(rf'\$\$ *\({label}\)|\({label}\)=|"{label}"|:(label|name): *{label}\b')
    for source in sorted(Path(app.srcdir).glob("notebooks/*.absent")):
        if defined.search(source.read_text(encoding="utf-8")):
            page = f"notebooks/{source.stem}"
            words = content.astext() if node.get("refexplicit") else env.titles[page].astext()
            return make_refnode(app.builder, node["refdoc"], page, "", nodes.Text(words))
    return None
