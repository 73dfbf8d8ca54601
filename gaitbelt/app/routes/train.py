"""Training models, and testing and flashing them."""

import asyncio
from dataclasses import asdict

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

import quantize
from gaitbelt.app import library, predictions
from gaitbelt.app.exchange import answer, body, limited, query
from gaitbelt.app.trainer import why_not_train
from gaitbelt.app.workspace import workspace_of
from host_sdk import Model, UsageError
from host_sdk.model.reader import MAX_MODEL_BYTES


def _recipes(request: Request) -> Response:
    recipes = [
        {
            "name": recipe.name,
            "summary": recipe.summary,
            "data": "simulated people" if callable(recipe.data) else recipe.data,
            "parameters": recipe.parameters(),
        }
        for recipe in quantize.list_recipes()
    ]
    return answer({"recipes": recipes, "missing": why_not_train()})


async def _state(request: Request) -> Response:
    return answer(workspace_of(request).trainer.state)


async def _start(request: Request) -> Response:
    workspace, asked = workspace_of(request), await body(request)
    recipe = await asyncio.to_thread(quantize.get_recipe, asked.text("recipe"))
    order = {
        "recipe": recipe.name,
        "parameters": recipe.parameters(asked.mapping("parameters")),
        "folds": int(asked.number("folds")),
        "name": asked.optional_text("name"),
        "sessions": None,
    }
    if asked.has("sessions") or not recipe.data:
        sessions, classes = asked.texts("sessions"), asked.texts("classes")
        if not sessions or len(classes) < 2:
            raise UsageError("Choose sessions that have two or more labels between them.")
        order |= {"sessions": sessions, "classes": classes}
    workspace.trainer.start(workspace.store, order)
    return await _state(request)


async def _cancel(request: Request) -> Response:
    await asyncio.to_thread(workspace_of(request).trainer.cancel)
    return await _state(request)


def _models(request: Request) -> Response:
    return answer({"models": library.catalogue(workspace_of(request).store)})


def _chosen(request: Request) -> Model:
    return library.find(workspace_of(request).store, request.path_params["model"])


def _about(request: Request) -> Response:
    return answer(library.about(_chosen(request)))


def _file(request: Request) -> Response:
    return Response(_chosen(request).content, media_type="application/octet-stream")


def _verdict(request: Request) -> Response:
    store, model = workspace_of(request).store, _chosen(request)
    entry = store.session(query(request).exact_text("session"))
    return answer(predictions.classified(store, entry, model).facts)


async def _flash(request: Request) -> Response:
    model = await asyncio.to_thread(_chosen, request)
    return answer(asdict(await workspace_of(request).station.flash(model)))


async def _add(request: Request) -> Response:
    content = b"".join([piece async for piece in limited(request, MAX_MODEL_BYTES)])
    model = await asyncio.to_thread(Model.from_bytes, content)
    return answer({"model": library.keep(workspace_of(request).store, model)})


def _delete(request: Request) -> Response:
    library.remove(workspace_of(request).store, request.path_params["model"])
    return answer()


ROUTES = [
    Route("/api/recipes", _recipes),
    Route("/api/training", _state),
    Route("/api/training/start", _start, methods=["POST"]),
    Route("/api/training/cancel", _cancel, methods=["POST"]),
    Route("/api/models", _models),
    Route("/api/models/add", _add, methods=["POST"]),
    Route("/api/models/{model}", _about),
    Route("/api/models/{model}/file", _file),
    Route("/api/models/{model}/verdict", _verdict),
    Route("/api/models/{model}/flash", _flash, methods=["POST"]),
    Route("/api/models/{model}/delete", _delete, methods=["POST"]),
]
