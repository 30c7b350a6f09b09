"""Prints what VTK's own readers find in map files. VTK's libraries clash with torch's, hence a program."""

import json
import sys

from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOPLY import vtkPLYReader
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

found = []
for path in sys.argv[1:]:
    reader = vtkPLYReader() if path.endswith(".ply") else vtkXMLPolyDataReader()
    reader.SetFileName(path)
    reader.Update()
    surface = reader.GetOutput()
    content = {
        "points": vtk_to_numpy(surface.GetPoints().GetData()).tolist(),
        "triangles": vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3).tolist(),
    }
    for data in (surface.GetPointData(), surface.GetFieldData()):
        for array in map(data.GetAbstractArray, range(data.GetNumberOfArrays())):
            content[array.GetName()] = [array.GetValue(index) for index in range(array.GetNumberOfValues())]
    found.append(content)
print(json.dumps(found))
