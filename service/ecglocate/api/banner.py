"""Words what `serve` prints once it can answer."""

import json
import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ecglocate import __version__
from ecglocate.api.examples import leading_example
from ecglocate.stored.documents import write_atomically
from ecglocate.stored.surrogate import Surrogate


def banner(url: str, models: Mapping[str, Surrogate], data_dir: Path, *, needs_key: bool) -> str:
    """Return the greeting, and write the example that its `curl` line sends."""
    lines = [
        f"ecglocate {__version__} is listening on {url}",
        "Open that address in a browser, and click an example.",
        f"Models: {', '.join(models)}. Routes: {url}/docs. For research only. Ctrl-C stops it.",
    ]
    if found := leading_example(models):
        surrogate, example = found
        path = data_dir / "example.json"
        truth = ", ".join(f"{name} = {value:g}" for name, value in example["parameters"].items())
        words = ["curl", "-sS", f"{url}/invert?samples=false", "-H", "Content-Type: application/json"]
        key = ' -H "Authorization: Bearer $KEY"' if needs_key else ""
        # A read-only container has no use for the line.
        with suppress(OSError):
            write_atomically(path, json.dumps(example["request"]).encode())
            lines.append(f"\nLocate a simulated ECG of {surrogate.card.name}; the truth is {truth} cm:\n")
            lines.append(f"  {shlex.join([*words, '-d', f'@{path}'])}{key}\n")
    return "\n".join(lines)
