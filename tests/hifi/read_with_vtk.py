import json
import sys

from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

path, field, time_ms = sys.argv[1:]
reader = vtkXdmfReader()
reader.SetFileName(path)
reader.UpdateTimeStep(float(time_ms))
grid = reader.GetOutputDataObject(0)
points, values = vtk_to_numpy(grid.GetPoints().GetData()), vtk_to_numpy(grid.GetPointData().GetArray(field))
print(json.dumps({"cells": grid.GetNumberOfCells(), "points": points.tolist(), "values": values.tolist()}))
