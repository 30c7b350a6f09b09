"""Locate an ectopic beat or an ischemic region from an ECG. Research software, not a medical device.

The public interface is the HTTP routes and the command line. The modules of this package are internal.
"""

from importlib.metadata import version

__version__ = version("ecglocate")
__all__ = ["__version__"]
