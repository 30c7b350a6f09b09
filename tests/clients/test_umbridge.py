import json

import numpy as np
import pytest
import umbridge


@pytest.fixture
def url(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return server.url.replace("://", f"://:{server.key}@") + "/umbridge"


def well_inside_the_muscle_cm(heart):
    """A finite difference must not step outside, where its point would be moved back."""
    steps_cm = 0.01 * np.concatenate([np.eye(3), -np.eye(3)])
    return next(
        site_cm
        for site_cm in heart.positions_cm
        if all((heart.muscle.nearest(near_cm) == near_cm).all() for near_cm in site_cm + steps_cm)
    )


def test_the_real_client_evaluates_and_differentiates_every_model(url, models):
    assert umbridge.supported_models(url) == list(models)
    random = np.random.default_rng(0)
    for name, surrogate in models.items():
        model = umbridge.HTTPModel(url, name)
        count = len(surrogate.card.parameters)
        point = surrogate.chart.parameters(np.full(count, 0.4))
        if surrogate.card.population is not None:
            point[:3] = well_inside_the_muscle_cm(surrogate.heart)
        ecg_mv = surrogate.forward(point[None]).ravel()
        assert (model.get_input_sizes(), model.get_output_sizes()) == ([count], [ecg_mv.size])
        assert not model.supports_apply_hessian()
        np.testing.assert_allclose(model([point.tolist()])[0], ecg_mv)

        direction, sensitivity = random.normal(size=count), random.normal(size=ecg_mv.size)
        derivative = np.array(model.apply_jacobian(0, 0, [point.tolist()], direction.tolist()))
        above, below = (np.array(model([(point + step * direction).tolist()])[0]) for step in (1e-3, -1e-3))
        assert np.linalg.norm((above - below) / 2e-3 - derivative) < 0.02 * np.linalg.norm(derivative)
        gradient = model.gradient(0, 0, [point.tolist()], sensitivity.tolist())
        assert gradient @ direction == pytest.approx(sensitivity @ derivative)


def test_the_real_client_shows_why_a_point_is_refused(url):
    with pytest.raises(Exception, match=r"InvalidInput: parameters\.x: got 99"):
        umbridge.HTTPModel(url, "stimulus-2d")([[99.0, 0.3]])


POINT = {"name": "stimulus-2d", "input": [[1, 0.3]], "outWrt": 0, "inWrt": 0}
ROUTES = ["ModelInfo", "InputSizes", "OutputSizes", "Evaluate", "Gradient", "ApplyJacobian", "ApplyHessian"]


@pytest.mark.parametrize(
    ("route", "body", "kind"),
    [
        *[(route, {"name": "torso"}, "ModelNotFound") for route in ROUTES],
        ("ApplyHessian", {"name": "stimulus-2d"}, "UnsupportedFeature"),
        ("Evaluate", {"name": "stimulus-2d"}, "InvalidInput"),
        ("Evaluate", POINT | {"input": [[1, 0.3], [1]]}, "InvalidInput"),
        ("Evaluate", POINT | {"input": [[1]]}, "InvalidInput"),
        ("Evaluate", POINT | {"input": [[1, float("nan")]]}, "InvalidInput"),
        ("Gradient", POINT | {"sens": [1]}, "InvalidInput"),
        ("ApplyJacobian", POINT | {"vec": [1, 0], "inWrt": 1}, "InvalidInput"),
        ("ApplyJacobian", POINT | {"vec": [1e308, 1e308]}, "InvalidInput"),
        ("Evaluate", "{", "InvalidInput"),
    ],
)
def test_errors_have_the_protocols_form(server, route, body, kind):
    # The protocol's conformance tests send no Content-Type.
    response = server.client.post(f"/umbridge/{route}", content=body if body == "{" else json.dumps(body))
    assert response.status_code == 400
    assert response.json() == {"error": {"type": kind, "message": response.json()["error"]["message"]}}


@pytest.mark.parametrize("route", ["Info", *ROUTES])
def test_each_route_answers_the_same_at_the_root(server, route):
    method, body = ("GET", None) if route == "Info" else ("POST", POINT | {"vec": [1, 0], "sens": [1] * 3208})
    at_root, below = (
        server.client.request(method, f"{path}/{route}", json=body) for path in ("", "/umbridge")
    )
    assert at_root.status_code == below.status_code == (400 if route == "ApplyHessian" else 200)
    assert at_root.content == below.content
    assert server.client.request(method, f"/{route}", json=body, headers={"X-API-Key": ""}).status_code == 401
    assert server.client.put(f"/{route}").headers["Allow"] == method
