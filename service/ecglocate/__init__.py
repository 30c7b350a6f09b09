"""Locate an ectopic beat or an ischemic region from an ECG. Research software, not a medical device.

    ecg = ecglocate.read("strip.hea")
    result = ecglocate.invert(ecg)
    result.place.region, result.plot()
    ecglocate.forward("stimulus-heart", x=-0.8, y=-1.6, z=4.6)

The public interface is these three functions, the HTTP routes and the command line. The modules of this
package are internal.
"""

import importlib
import os
from importlib.metadata import version
from typing import TYPE_CHECKING

# ONNX Runtime reads this as it loads. Without it, it stores a device id and reports to its maker.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = version("ecglocate")
__all__ = ["__version__", "forward", "invert", "read"]

# NumPy, SciPy and ONNX Runtime take a second to import, so each function is imported when it is first used.
_MODULES = {"forward": "model_ecg", "invert": "location", "read": "reading"}

if TYPE_CHECKING:
    from ecglocate.interface.location import invert
    from ecglocate.interface.model_ecg import forward
    from ecglocate.interface.reading import read
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'ecglocate' has no attribute {name!r}")
        return getattr(importlib.import_module(f"ecglocate.interface.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
