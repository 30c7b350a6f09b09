"""Locate an ectopic beat or an ischemic region from an ECG. Research software, not a medical device.

The public interface is the HTTP routes and the command line. The modules of this package are internal.
"""

import os
from importlib.metadata import version

# ONNX Runtime reads this as it loads. Without it, it stores a device id and reports to its maker.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = version("ecglocate")
__all__ = ["__version__"]
