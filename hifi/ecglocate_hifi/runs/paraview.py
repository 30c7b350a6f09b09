"""Writes one run for ParaView, as XDMF files beside their raw arrays."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from tqdm import tqdm

from ecglocate.arrays import Floats
from ecglocate_hifi.monodomain.activation import Activation
from ecglocate_hifi.monodomain.grids import Grid
from ecglocate_hifi.monodomain.operators import WORLD
from ecglocate_hifi.runs.tissue_run import Simulator

# From tensor-product order to XDMF's, which goes round each face.
_CORNERS = [0, 1, 3, 2, 4, 5, 7, 6]


def _add_array(
    parent: ElementTree.Element, file: str, kind: str, shape: tuple[int, ...], offset: int = 0
) -> None:
    layout = {"Dimensions": " ".join(map(str, shape)), "NumberType": kind, "Seek": str(offset)}
    ElementTree.SubElement(
        parent, "DataItem", layout, Format="Binary", Precision="4", Endian="Little"
    ).text = file


def _write_index(path: Path, grid: Grid, field: str, times_ms: list[float], element_count: int) -> None:
    root = ElementTree.Element("Xdmf", Version="3.0")
    series = ElementTree.SubElement(
        ElementTree.SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal"
    )
    nodes, kind = len(grid.points_cm), "Quadrilateral" if grid.dimension == 2 else "Hexahedron"
    for index, time_ms in enumerate(times_ms):
        frame = ElementTree.SubElement(series, "Grid", GridType="Uniform")
        ElementTree.SubElement(frame, "Time", Value=f"{time_ms:g}")
        topology = ElementTree.SubElement(
            frame, "Topology", TopologyType=kind, NumberOfElements=str(element_count)
        )
        _add_array(topology, "elements.bin", "Int", (element_count, 2**grid.dimension))
        _add_array(
            ElementTree.SubElement(frame, "Geometry", GeometryType="XYZ"),
            "points_cm.bin",
            "Float",
            (nodes, 3),
        )
        values = ElementTree.SubElement(frame, "Attribute", Name=field, AttributeType="Scalar", Center="Node")
        _add_array(values, f"{field}.bin", "Float", (nodes,), 4 * nodes * index)
    ElementTree.ElementTree(root).write(path, xml_declaration=True)


def write_run(simulator: Simulator, parameters: Floats, directory: Path) -> None:
    """Simulate one run, and write its voltages over time and its activation times into `directory`.

    Open `voltage.xdmf` or `activation.xdmf`. Under MPI all ranks must call this, and the first one writes.
    """
    grid, voltages = simulator.grid, simulator.voltages(parameters)
    if WORLD.rank:
        for _ in voltages:
            pass
        return
    directory.mkdir(parents=True, exist_ok=True)
    description, activation = simulator.description, Activation(len(grid.points_cm))
    times_ms = np.linspace(0, description.duration_ms, description.sample_count).tolist()
    with (directory / "voltage_mv.bin").open("wb") as file:
        for time_ms, voltage_mv in zip(tqdm(times_ms, unit="sample"), voltages, strict=True):
            activation.add(time_ms, voltage_mv)
            file.write(voltage_mv.astype("<f4").tobytes())
    elements = grid.elements()[:, _CORNERS[: 2**grid.dimension]]
    (directory / "elements.bin").write_bytes(elements.astype("<i4").tobytes())
    (directory / "points_cm.bin").write_bytes(grid.points_cm.astype("<f4").tobytes())
    (directory / "activation_ms.bin").write_bytes(activation.times_ms.astype("<f4").tobytes())
    _write_index(directory / "voltage.xdmf", grid, "voltage_mv", times_ms, len(elements))
    _write_index(directory / "activation.xdmf", grid, "activation_ms", [0.0], len(elements))
