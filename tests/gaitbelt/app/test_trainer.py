from gaitbelt.app import trainer
from tests.support.app import eventually, store_walk


def finished(app):
    return eventually(lambda: (state := app.get("/api/training"))["stage"] != "running" and state)


def test_without_the_extra_it_says_how_to_install_it_and_models_still_work(app, monkeypatch):
    monkeypatch.setattr(trainer, "_FRAMEWORKS", ("a_package_that_is_absent",))
    assert "pip install" in app.get("/api/recipes")["missing"]
    refusal = app.attempt("/api/training/start", recipe="limp-side", folds=2)
    assert "pip install" in refusal.json()["error"]
    assert app.get("/api/models/limp-side")["boards"][0]["needs"]["ram_bytes"] > 0


def test_a_bad_order_is_refused_at_once(app):
    order = {"recipe": "limp-side", "folds": 2, "parameters": {"epochs": "many"}}
    assert "whole number" in app.attempt("/api/training/start", **order).json()["error"]
    order = {"recipe": "general", "folds": 2, "sessions": [], "classes": []}
    assert "two or more labels" in app.attempt("/api/training/start", **order).json()["error"]
    assert app.get("/api/training") == {"stage": "idle"}


def test_a_failure_or_a_death_of_the_process_is_told(app, store):
    order = {"recipe": "general", "folds": 2, "classes": ["normal", "absent"]}
    order["sessions"] = [store_walk(store, seconds=3).id]
    app.post("/api/training/start", **order)
    assert "nothing to tell apart" in finished(app)["error"]

    app.post("/api/training/start", **order)
    assert "being trained" in app.attempt("/api/training/start", **order).json()["error"]
    app.server.workspace.trainer.process.kill()
    assert "unexpectedly" in finished(app)["error"]
