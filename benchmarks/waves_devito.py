"""The peer of waves.py: one shot in Devito, run by whichever Python has it.

Its argument is JSON that gives the work, the grid and the time steps. It compiles, and then for
each line on its stdin does the work and prints the CPU seconds that took.
"""

import json
import sys
import time
from types import SimpleNamespace


def main() -> None:
    import devito as dv
    import numpy as np

    dv.configuration["log-level"] = "ERROR"
    job = SimpleNamespace(**json.loads(sys.argv[1]))

    def padded(path):
        return np.pad(np.fromfile(path, "f4").reshape(job.nx, job.nz), job.nb, "edge")

    velocity = padded(job.vfile)
    extent = tuple(job.dx * (n - 1) for n in velocity.shape)
    grid = dv.Grid(velocity.shape, extent, origin=(-job.nb * job.dx,) * 2, dtype=np.float32)
    v2, damp = (dv.Function(name=name, grid=grid) for name in ("v2", "damp"))
    v2.data[:] = velocity**2
    x, z = (np.pad(np.zeros(n), job.nb, "linear_ramp", end_values=1) for n in (job.nx, job.nz))
    damp.data[:] = job.greatest_loss / job.dx * velocity * (x[:, None] ** 2 + z**2)
    step = grid.stepping_dim.spacing

    def points(name, xs):
        made = dv.SparseTimeFunction(name=name, grid=grid, npoint=len(xs), nt=job.steps + 1)
        made.coordinates.data[:, 0] = xs
        return made

    source, receivers = points("src", [job.sx]), points("rec", job.dx * np.arange(job.nx))
    phase = (np.pi * (job.fpeak * job.dt * np.arange(job.steps + 1) - 1.3)) ** 2
    source.data[:, 0] = (1 - 2 * phase) * np.exp(-phase)
    u, w, u2, w2 = (
        dv.TimeFunction(name=name, grid=grid, time_order=2, space_order=8)
        for name in ("u", "w", "u2", "w2")
    )
    if job.tilted:
        epsilon, delta, theta = map(padded, job.tilted.values())
        a, s, cos, sin = (dv.Function(name=f"c{n}", grid=grid, space_order=8) for n in range(4))
        a.data[:], s.data[:] = 1 + 2 * epsilon, np.sqrt(1 + 2 * delta)
        cos.data[:], sin.data[:] = np.cos(np.radians(theta)), np.sin(np.radians(theta))

    def along_axis(field):
        slope = sin * field.dxc(fd_order=4) + cos * field.dyc(fd_order=4)
        return (sin * slope).dxc(fd_order=4) + (cos * slope).dyc(fd_order=4)

    def wave(field, second, sign, driver):
        forces = {field: field.laplace}
        if job.tilted:
            across, along = second.laplace - along_axis(second), along_axis(field)
            forces = {field: s * across + along, second: a * across + s * along}
        updates, injections = [], []
        for each, force in forces.items():
            unknown = each.forward if sign > 0 else each.backward
            slope = sign * (each.forward - each.backward) / (2 * step)
            updates.append(dv.Eq(unknown, dv.solve(each.dt2 + damp * slope - v2 * force, unknown)))
            injections.append(driver.inject(unknown, driver * v2 * step**2 / job.dx**2))
        return updates + injections

    forward = wave(u, u2, 1, source)
    operators, result = [dv.Operator([*forward, receivers.interpolate(u)])], receivers
    if job.work == "surtm":
        operators[0].apply(time_M=job.steps - 1, dt=job.dt)
        looks = dv.ConditionalDimension("look", parent=grid.time_dim, factor=job.every)
        saved = dv.TimeFunction(
            name="saved", grid=grid, time_order=0, save=job.steps // job.every + 1, time_dim=looks
        )
        result = dv.Function(name="image", grid=grid)
        operators = [
            dv.Operator([*forward, dv.Eq(saved, u)]),
            dv.Operator([*wave(w, w2, -1, receivers), dv.Inc(result, saved * w)]),
        ]

    def shot() -> float:
        u.data[:] = w.data[:] = u2.data[:] = w2.data[:] = result.data[:] = 0
        start = time.process_time()
        for operator in operators:
            operator.apply(time_m=0, time_M=job.steps - 1, dt=job.dt)
        spent = time.process_time() - start
        if not 0 < abs(result.data).max() < np.inf:
            raise RuntimeError("Devito's result is empty or unstable")
        return spent

    shot()
    for _ in sys.stdin:
        print(shot(), flush=True)


if __name__ == "__main__":
    main()
