"""`python -m ecglocate.api.openapi > openapi.json` writes the committed copy of the API's description."""

import json

from ecglocate.api.app import create_app
from ecglocate.api.settings import ServeSettings
from ecglocate.stored.catalogue import load_models

if __name__ == "__main__":
    # The app is never started, so it never connects.
    print(json.dumps(create_app(ServeSettings(), load_models(), "unix:///unused").openapi(), indent=1))
