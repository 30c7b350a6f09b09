"""Jobs that outlive the bundle that they were accepted for, as when an upgrade brings a retrained model.

A task holds beats and nothing of a network, so a later bundle of the same name can answer it. That is right
for a job that was inherited from an earlier API, whose bundle may be gone for good. Any other mismatch means
that the API and its workers were given different models, and stays an error.
"""

from collections.abc import Mapping
from contextlib import suppress

from redis import Redis
from redis.exceptions import RedisError

from ecglocate.errors import EcglocateError
from ecglocate.jobs import scripts
from ecglocate.jobs.record import JOB_FORMAT_VERSION


def inherit_open_jobs(redis: Redis) -> None:
    """Mark the jobs that a starting API finds. It starts all the same if Redis is away."""
    with suppress(RedisError):
        redis.register_script(scripts.INHERIT)()


def replacement_warning(fields: Mapping[str, bytes], version: str | None) -> str:
    """Return the warning under which `version` answers a job whose own bundle no worker has, or refuse."""
    name = fields["model"].decode()
    is_inherited = "inherited" in fields or int(fields["format_version"]) < JOB_FORMAT_VERSION
    if version is None or not is_inherited:
        held = f"another bundle of it, version {version}" if version else "no bundle of it"
        raise EcglocateError(
            "bundle_mismatch",
            f"the API took this job for the model {name!r}, and the worker has {held}; "
            "give both the same models, and send it again",
        )
    if (pinned := fields.get("model_version", b"").decode()) and pinned != version:
        raise EcglocateError(
            "model_version_mismatch",
            f"model_version: got {pinned!r}, and {name} became version {version} while the job waited",
        )
    return f"The model {name} was replaced while this job waited, and version {version} answered."
