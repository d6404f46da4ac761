"""The Python peers, each through its fastest documented route: python.py PEER SAMPLES.csv SIDE NEIGHBOURS OUT."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np


def pykrige(samples: Any, x: Any, y: Any, neighbours: int) -> Any:
    from pykrige.ok import OrdinaryKriging

    # PyKrige's range is three times gstat's.
    parameters = {"psill": 1.0, "range": 3000.0, "nugget": 0.1}
    kriging = OrdinaryKriging(*samples.T, variogram_model="exponential", variogram_parameters=parameters)
    # Strips keep the vectorised backend's matrices in memory.
    strips = np.array_split(y, 1 + len(x) * len(y) // 20_000)
    return np.concatenate([kriging.execute("grid", x, strip) for strip in strips], axis=1)


def gstools(samples: Any, x: Any, y: Any, neighbours: int) -> Any:
    import gstools as gs

    model = gs.Exponential(dim=2, var=1, len_scale=1000, nugget=0.1)
    kriging = gs.krige.Ordinary(model, samples[:, :2].T, samples[:, 2], exact=True)
    return np.transpose(kriging.structured((x, y), chunk_size=10_000), (0, 2, 1))


def gstlearn(samples: Any, x: Any, y: Any, neighbours: int) -> Any:
    import gstlearn as gl

    data = gl.Db.createFromSamples(
        len(samples), gl.ELoadBy.SAMPLE, samples.ravel(), ["x", "y", "z"], ["x1", "x2", "z1"]
    )
    grid = gl.DbGrid.create([len(x), len(y)], [x[1] - x[0]] * 2, [x[0], y[-1]])
    model = gl.Model.createFromParam(gl.ECov.EXPONENTIAL, range=1000, sill=1, flagRange=False)
    model.addCovFromParam(gl.ECov.NUGGET, sill=0.1)
    model.setDriftIRF(0)
    search = gl.NeighMoving.create(nmaxi=neighbours, radius=1000) if neighbours else gl.NeighUnique.create()
    gl.kriging(data, grid, model, search)
    mean, deviation = (np.reshape(grid[name], (len(y), len(x)))[::-1] for name in ("*estim", "*stdev"))
    return [mean, deviation**2]


if __name__ == "__main__":
    peer, table, side, neighbours, out = sys.argv[1:]
    centres = (np.arange(int(side)) + 0.5) * 10_000 / int(side)
    run = {"PyKrige": pykrige, "GSTools": gstools, "gstlearn": gstlearn}[peer]
    np.asarray(
        run(np.loadtxt(table, delimiter=",", skiprows=1), centres, centres[::-1], int(neighbours)), float
    ).tofile(out)
