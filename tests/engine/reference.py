"""The engine in plain NumPy and double precision. It is slow, and says what the fast one computes."""

import numpy as np

from ibmtag.common.grid import EARTH_RADIUS
from ibmtag.engine.random_numbers import random_key


def threefry(key, first, second):
    keys = np.array([*key, key[0] ^ key[1] ^ 0x1BD11BDA], np.uint32)
    a, b = np.asarray(first, np.uint32) + keys[0], np.asarray(second, np.uint32) + keys[1]
    for number in range(20):
        turn = (13, 15, 26, 6, 17, 29, 16, 24)[number % 8]
        a = a + b
        b = (b << turn | b >> (32 - turn)) ^ a
        if number % 4 == 3:
            group = number // 4 + 1
            a, b = a + keys[group % 3], b + keys[(group + 1) % 3] + np.uint32(group)
    return a, b


def normals(key, ids, step):
    a, b = threefry(key, ids, np.full(len(ids), step))
    radius = np.sqrt(-2 * np.log(((a >> 1) + 0.5) / 2**31))
    angle = b.view(np.int32) * np.pi / 2**32
    return np.array([np.where(a & 1, -radius, radius) * np.cos(angle), radius * np.sin(angle)])


def blended(source, times, release):
    """The first item of a blend."""
    keys, weights = source.blend(np.array(times), release)
    return sum(weight * np.array(source.frame(key), float) for key, weight in zip(keys[0], weights[0], strict=True))


def bilinear(grid, values, position):
    """Between the centres of cells: the value, and its slopes per cell along x and y."""
    (i, j), (s, t) = np.divmod(position - 0.5, 1)

    def node(i, j):
        i = i % grid.nx if grid.wraps else np.clip(i, 0, grid.nx - 1)
        return values[np.clip(j, 0, grid.ny - 1).astype(int), i.astype(int)]

    sw, se, nw, ne = node(i, j), node(i + 1, j), node(i, j + 1), node(i + 1, j + 1)
    value = (1 - t) * ((1 - s) * sw + s * se) + t * ((1 - s) * nw + s * ne)
    return value, (1 - t) * (se - sw) + t * (ne - nw), (1 - s) * (nw - sw) + s * (ne - se)


class Reference:
    def __init__(self, fields, lon, lat, seed, stream=0):
        self.fields, self.grid, self.key = fields, fields.grid, random_key(seed, stream)
        self.position = np.array(self.grid.to_cells(lon, lat))
        self.alive = np.ones(len(lon))
        self.caught, self.dead, self.left, self.reported = np.zeros((4, len(lon)))
        self.reached_edge = np.zeros(len(lon), bool)

    def run(self, steps, dt):
        for step in range(steps):
            self.apply_mortality(step * dt, dt)
            jump = self.runge_kutta(step * dt, dt) + self.random_walk(step, dt)
            for particle in np.flatnonzero(~self.reached_edge | (self.fields.edge == "closed")):
                self.bounce(particle, jump[:, particle])

    def apply_mortality(self, time, dt):
        fishing, reporting, natural = np.zeros((3, len(self.alive)))
        for hazard in self.fields.hazards:
            rates = blended(hazard, [time, time + dt], 0)
            rate = hazard.lattice.sample(rates, *self.grid.to_degrees(*self.position), outside=0)
            if hazard.kind == "fishing":
                fishing, reporting = fishing + rate, reporting + hazard.reporting * rate
            else:
                natural = natural + rate
        total = fishing + natural
        lost_per_rate = self.alive * -np.expm1(-total * dt) / np.where(total > 0, total, 1)
        self.caught += lost_per_rate * fishing
        self.reported += lost_per_rate * reporting
        self.dead += lost_per_rate * natural
        self.alive *= np.exp(-total * dt)

    def latitude(self, position):
        return np.radians(self.grid.to_degrees(*position)[1])

    def cells_per_metre(self, position):
        widths = np.broadcast_arrays(self.grid.dlon * np.cos(self.latitude(position)), self.grid.dlat)
        return 1 / (EARTH_RADIUS * np.radians(widths))

    def runge_kutta(self, time, dt):
        def velocity(position, time):
            u, v, _, _ = blended(self.fields.movement, [time], 0)
            return np.array([bilinear(self.grid, part, position)[0] for part in (u, v)]) * self.cells_per_metre(
                position
            )

        k1 = velocity(self.position, time)
        k2 = velocity(self.position + dt / 2 * k1, time + dt / 2)
        k3 = velocity(self.position + dt / 2 * k2, time + dt / 2)
        k4 = velocity(self.position + dt * k3, time + dt)
        return dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)

    def random_walk(self, step, dt):
        _, _, along, across = blended(self.fields.movement, [(step + 0.5) * dt], 0)
        k_x, slope_x, _ = bilinear(self.grid, along, self.position)
        k_y, _, slope_y = bilinear(self.grid, across, self.position)
        scale = self.cells_per_metre(self.position)
        drift = np.array([slope_x, slope_y]) * scale
        drift[1] -= k_y * np.tan(self.latitude(self.position)) / EARTH_RADIUS
        noise = normals(self.key, np.arange(len(k_x)), step)
        return (drift * dt + np.sqrt(2 * np.array([k_x, k_y]) * dt) * noise) * scale

    def bounce(self, particle, jump):
        """Follow a straight line from side to side of the cells, turning back at those that are blocked."""
        grid, point = self.grid, self.position[:, particle]
        cell = np.floor(point).astype(int)
        while True:
            with np.errstate(divide="ignore", invalid="ignore"):
                shares = np.where(jump == 0, np.inf, (cell + (jump > 0) - point) / jump)
            axis = shares.argmin()
            point += min(shares[axis], 1) * jump
            if shares[axis] >= 1:
                break
            jump = jump * (1 - shares[axis])
            beyond = cell.copy()
            beyond[axis] += np.sign(jump[axis])
            off_grid = not (0 <= beyond[1] < grid.ny and (grid.wraps or 0 <= beyond[0] < grid.nx))
            self.reached_edge[particle] |= off_grid
            if off_grid and self.fields.edge == "open":
                self.left[particle], self.alive[particle] = self.alive[particle], 0
                break
            if off_grid or self.fields.land[beyond[1], beyond[0] % grid.nx]:
                jump[axis] *= -1
            else:
                cell = beyond
        if grid.wraps:
            point[0] %= grid.nx
