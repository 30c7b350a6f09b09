"""This program reads one mesh with VTK, and writes its points and triangles to standard output.

It runs apart because VTK's libraries clash with torch's, and because a damaged file can crash its readers.
"""

import io
import resource
import sys
from pathlib import Path

import numpy as np

# Suffix: VTK's module and reader. A volume mesh gives its surface.
READERS = {
    ".stl": ("vtkIOGeometry", "vtkSTLReader"),
    ".obj": ("vtkIOGeometry", "vtkOBJReader"),
    ".ply": ("vtkIOPLY", "vtkPLYReader"),
    ".vtk": ("vtkIOLegacy", "vtkDataSetReader"),
    ".vtp": ("vtkIOXML", "vtkXMLPolyDataReader"),
    ".vtu": ("vtkIOXML", "vtkXMLUnstructuredGridReader"),
}
# A header may claim any number of points.
_MOST_MEMORY_BYTES = 3 * 2**30


def _main(path: Path) -> None:
    import importlib

    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersCore import vtkTriangleFilter
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    module, name = READERS[path.suffix.lower()]
    reader = getattr(importlib.import_module(f"vtkmodules.{module}"), name)()
    reader.SetFileName(str(path))
    reader.Update()
    surface, triangles = vtkDataSetSurfaceFilter(), vtkTriangleFilter()
    surface.SetInputData(reader.GetOutput())
    triangles.SetInputConnection(surface.GetOutputPort())
    triangles.Update()
    mesh, content = triangles.GetOutput(), io.BytesIO()
    points = vtk_to_numpy(mesh.GetPoints().GetData())
    np.savez(content, points=points, corners=vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()))
    sys.stdout.buffer.write(content.getvalue())


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
