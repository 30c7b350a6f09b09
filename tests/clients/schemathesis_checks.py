"""A check of our own, which Schemathesis loads."""

import schemathesis


@schemathesis.check
def refused_only_for_its_meaning(context, response, case):
    """A request that fits the description may be no ECG, but its form must never be refused."""
    if case.meta is None or not case.meta.generation.mode.is_positive or response.status_code < 400:
        return
    answer = response.json()
    assert answer.get("code") not in {"invalid_request", "malformed_json", "malformed_body"}, answer
