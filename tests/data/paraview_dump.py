"""For pvpython: writes all that each XDMF reader finds in argv[1] to the JSON file argv[2]."""

import json
import sys
from pathlib import Path
from typing import Any, TypeAlias

from paraview import servermanager, simple

# ParaView's objects get their properties at run time.
Proxy: TypeAlias = Any


def frame(reader: Proxy, time: float) -> dict[str, Any]:
    reader.UpdatePipeline(time)
    grid = servermanager.Fetch(reader)
    while grid.IsA("vtkMultiBlockDataSet"):
        grid = grid.GetBlock(0)
    data = grid.GetPointData()
    arrays = [data.GetArray(index) for index in range(data.GetNumberOfArrays())]
    integrals = simple.IntegrateVariables(Input=reader)
    integrals.UpdatePipeline(time)
    sizes = servermanager.Fetch(integrals).GetCellData()
    arrays_of_size = [sizes.GetArray(name) for name in ("Length", "Area") if sizes.HasArray(name)]
    return {
        "time": time,
        "extent": sum(array.GetValue(0) for array in arrays_of_size),
        "points": [grid.GetPoint(index) for index in range(grid.GetNumberOfPoints())],
        "fields": {it.GetName(): [it.GetValue(at) for at in range(it.GetNumberOfValues())] for it in arrays},
    }


def frames(reader: Proxy) -> list[dict[str, Any]]:
    # A single time comes as a bare number.
    times = reader.TimestepValues
    return [frame(reader, time) for time in ([times] if isinstance(times, float) else times)]


series = [sys.argv[1]]
found = [
    frames(simple.XDMFReader(FileNames=series)),
    frames(simple.Xdmf3ReaderS(FileName=series)),
    frames(simple.Xdmf3ReaderT(FileName=series)),
]
Path(sys.argv[2]).write_text(json.dumps(found))
