"""What every page shares: templates that escape all text, and figures that are carried inside the file."""

import base64
from typing import Any

import jinja2
from matplotlib.figure import Figure


def fill(template: str, **values: Any) -> str:
    environment = jinja2.Environment(loader=jinja2.PackageLoader("fairbench.report"), autoescape=True, trim_blocks=True)
    return environment.get_template(template).render(**values)


def embedded(figure: Figure, png: bytes, caption: str) -> dict[str, Any]:
    return {"caption": caption, "png": base64.b64encode(png).decode(), "width": round(110 * figure.get_figwidth())}
