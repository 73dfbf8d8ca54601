"""The pages themselves, which are frames that their scripts fill in."""

from importlib import resources
from pathlib import Path

import jinja2
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from gaitbelt.app import simulated

_PAGES = {
    "/": ("wearer", "Wearer"),
    "/acquire": ("acquire", "Acquire"),
    "/review": ("review", "Review"),
    "/train": ("train", "Train and test"),
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("gaitbelt.app"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def problem(message: str, status: int) -> Response:
    return _render("problem", "That did not work", status, message=message)


async def _page(request: Request) -> Response:
    return _render(*_PAGES[request.scope["path"]], simulated=simulated)


def _render(name: str, title: str, status: int = 200, **context: object) -> Response:
    template = _TEMPLATES.get_template(f"{name}.html")
    page = template.render(page=name, title=title, pages=_PAGES, **context)
    return HTMLResponse(page.encode(errors="replace"), status)


async def _plotly(request: Request) -> Response:
    bundle = resources.files("plotly") / "package_data" / "plotly.min.js"
    return FileResponse(str(bundle), headers={"Cache-Control": "private, max-age=86400"})


ROUTES = [
    *(Route(path, _page) for path in _PAGES),
    Route("/plotly.min.js", _plotly),
    Mount("/static", StaticFiles(directory=Path(__file__).parent.parent / "static")),
]
