"""Arrays and lists in random spellings: aquifit reads what was meant, and so does MODFLOW 6.

Each cell of the model is alone, and held by a general head of 0 with a conductance of 1. So its
head is the sum of its sources, and MODFLOW's heads tell what it has read.
"""

import struct
from itertools import groupby
from random import Random

import numpy as np
import pytest

import aquifit
from support.handmade import array, block, griddata, stress, write_model

SHAPE = LAYERS, ROWS, COLUMNS = 2, 3, 4
PERIODS = 6
SEEDS = range(30)
FACTORS = 1, 1, 0, 0.5, -4


class Writer:
    def __init__(self, seed):
        self.random, self.files = Random(seed), {}
        self.pick = self.random.choice
        self.disv = seed % 3 == 2
        self.named = self.maybe(0.7)  # A binary list has no names.

    def maybe(self, chance=0.5):
        return self.random.random() < chance

    def values(self, *shape):
        pool = [self.random.randint(-9999, 9999) / 8 for _ in range(self.pick([2, 40]))]
        return np.reshape([self.pick(pool) for _ in range(np.prod(shape))], shape)

    def word(self, word):
        return self.pick([word.upper(), word.lower(), word.title()])

    def number(self, value):
        exponent = f"{value:.11e}"
        forms = [repr(float(value)), f"{value:+.6f}", f"{value:.12g}", f"{value:015.6f}"]
        forms += [exponent.replace("e", letter) for letter in ("e", "E", "d", "D", "")]
        return self.pick([*forms, f"{value:.6f}".rstrip("0")])

    def line(self, *words):
        gaps = self.pick([[" "], [" ", "   ", "\t"], [",", ", "]])
        return self.pick(["", "  ", "\t"]) + "".join(w + self.pick(gaps) for w in words).rstrip(
            ", "
        )

    def comments(self):
        return [self.pick(["", "# 1 2 3", "  ! END", "// CONSTANT 7"])] * self.maybe(0.3)

    def file(self, content):
        name = self.pick(["f{}.dat", "in/f{}", "my files/f {}.txt"]).format(len(self.files))
        self.files[name] = content
        quote = self.pick(["'", '"'] + [""] * (" " not in name))
        return f"{self.word('open/close')} {quote}{name}{quote}"

    def text(self, lines):
        end = self.pick(["\n", "\r\n"])
        return "".join(line + end for line in lines)

    def stream(self, values):
        """Return lines of values, with repeat counts, and with more after the last."""
        words = []
        for value, run in groupby(values.ravel().tolist()):
            count = len(list(run))
            alone = [self.number(value) for _ in range(count)]
            words += [f"{count}*{self.number(value)}"] if self.maybe() else alone
        width = self.pick([1, 3, COLUMNS, 99])
        lines = [self.line(*words[i : i + width]) for i in range(0, len(words), width)]
        return [*lines[:-1], lines[-1] + self.pick(["", " 5 5", " note"])]

    def piece(self, values, by_rows, factors, in_series=False):
        if (values == values.flat[0]).all():
            return [f"{self.word('constant')} {self.number(values.flat[0])}"]
        factor = self.pick(factors)
        given, options = values / (factor or 1), []
        options += [f"{self.word('factor')} {self.number(factor)}"] * (factor != 1 or self.maybe())
        options += [f"{self.word('iprn')} -1"] * self.maybe()
        if not in_series:
            self.random.shuffle(options)
        if not in_series and self.maybe(0.2):
            sizes = given.shape[::-1] if by_rows else (given.size, 1)
            header = struct.pack("<2i2d16s3i", 1, 1, 1, 1, b"A".rjust(16), *sizes, 1)
            opening = self.file(header + given.tobytes())
            return [" ".join([opening, *options, self.word("(binary)")])]
        lines = [line for row in (given if by_rows else [given]) for line in self.stream(row)]
        if self.maybe():
            return [" ".join([self.word("internal"), *options]), *lines]
        return [" ".join([self.file(self.text(lines)), *options])]

    def array(self, name, values, layered=False, factors=FACTORS):
        by_rows = layered or name == "top"
        if self.disv:
            by_rows = name == "botm" and not layered
            values = values.reshape(*values.shape[:-2], -1)
        lines = [*self.comments(), self.word(name) + f" {self.word('layered')}" * layered]
        for each in values if layered else [values]:
            lines += self.comments() + self.piece(each, by_rows, factors)
        return lines

    def blocks(self, new, empty):
        """Return PERIOD blocks, and the sources in each period. `new` makes both for one block."""
        text, sources = "", [np.zeros(SHAPE)]
        for period in range(1, PERIODS + 1):
            if self.maybe(0.25):
                sources.append(sources[-1])
                continue
            lines, source = ([], empty * sources[-1]) if self.maybe(0.15) else new()
            title = self.line(self.word("begin"), self.word("period"), str(period))
            text += self.text([*self.comments(), title, *lines, f"{self.word('end')} period"])
            sources.append(source)
        return text, np.array(sources[1:])

    def recharge(self):
        values, source = self.values(ROWS, COLUMNS), np.zeros(SHAPE)
        source[0] = values
        return self.array("recharge", values), source

    def series(self):
        """Return a time-array series, and its sources in each period."""
        values, sources = self.values(PERIODS + 1, ROWS, COLUMNS), np.zeros((PERIODS, *SHAPE))
        sources[:, 0] = values[:-1]
        pieces = (self.piece(each, not self.disv, [0.5, -4], in_series=True) for each in values)
        times = (block(f"TIME {time}", *lines) for time, lines in enumerate(pieces))
        return block("ATTRIBUTES", "NAME s", "METHOD STEPWISE") + "".join(times), sources

    def cell(self, layer, row, column):
        return np.add((layer, row * COLUMNS + column) if self.disv else (layer, row, column), 1)

    def grid(self, levels):
        """Return DIS or DISV, for squares with sides of 1."""
        arrays = self.array("top", levels[0]) + self.array("botm", levels[1:], self.maybe())
        sizes = [f"NLAY {LAYERS}", f"NROW {ROWS}", f"NCOL {COLUMNS}"]
        if not self.disv:
            spacing = array("delr", 1), array("delc", 1)
            return block("DIMENSIONS", *sizes) + block("GRIDDATA", *spacing, *arrays)
        corners, cells = np.ndindex(ROWS + 1, COLUMNS + 1), []
        for n, (i, j) in enumerate(np.ndindex(ROWS, COLUMNS), 1):
            around = np.array([0, 1, COLUMNS + 2, COLUMNS + 1]) + n + i
            cells.append(f"{n} {j + 0.5} {-i - 0.5} 4 {' '.join(map(str, around))}")
        vertices = [f"{n} {j} {-i}" for n, (i, j) in enumerate(corners, 1)]
        return (
            block("DIMENSIONS", sizes[0], f"NCPL {len(cells)}", f"NVERT {len(vertices)}")
            + block("GRIDDATA", *arrays)
            + block("VERTICES", *vertices)
            + block("CELL2D", *cells)
        )

    def grid_of_wells(self):
        values = self.values(*SHAPE)
        given = np.where(self.values(*SHAPE) > 0, values, 3e30)
        return self.array("q", given, self.maybe(), factors=[1]), np.where(given < 1e30, values, 0)

    def list_of_wells(self):
        cells = [[self.random.randrange(size) for size in SHAPE] for _ in range(self.pick([1, 9]))]
        values, source, lines = self.values(len(cells), 3), np.zeros(SHAPE), []
        values[:, 2] = [self.pick([1, 0.5, -2, 0]) for _ in cells]
        for cell, row in zip(cells, values, strict=True):
            source[tuple(cell)] += row[0] * row[2]
            ids = [self.pick(["{}", "+{}", "{:03}"]).format(i) for i in self.cell(*cell)]
            name = self.pick(["", " w1", " 'well 2'", " 17", " w3 # note"])
            lines += [*self.comments(), self.line(*ids, *map(self.number, row)) + name]
        if not self.named and self.maybe():
            ids = (self.cell(*cell).astype("<i4") for cell in cells)
            rows = (a.tobytes() + b.tobytes() for a, b in zip(ids, values, strict=True))
            return [f"{self.file(b''.join(rows))} (BINARY)"], source
        return [self.file(self.text(lines))] if self.maybe(0.3) else lines, source


def isolated_cells(seed, folder):
    """Write a model, and return its heads."""
    w = Writer(seed)
    rch, recharge = w.blocks(w.recharge, empty=1)
    grid, gridded = w.blocks(w.grid_of_wells, empty=0)
    rows, listed = w.blocks(w.list_of_wells, empty=0)
    options = block("OPTIONS", "AUXILIARY a m", "AUXMULTNAME m", *["BOUNDNAMES"] * w.named)
    w.files["s.tas"], followed = w.series()
    # The first period is transient, so that the start and the thickness count too.
    start, levels = w.values(*SHAPE), w.values(LAYERS + 1, ROWS, COLUMNS)
    levels -= 3000 * np.arange(LAYERS + 1)[:, None, None]
    storage = griddata(iconvert=0, ss=1e-3) + block("PERIOD 1", "TRANSIENT")
    write_model(
        folder,
        ["1 1 1"] * PERIODS,
        **{"dis": None} | {"disv" if w.disv else "dis": w.grid(levels)},
        npf=griddata(icelltype=0, k=1e-20),
        ic=block("GRIDDATA", *w.array("strt", start, w.maybe())),
        sto=storage + block("PERIOD 2", "STEADY-STATE"),
        chd=None,
        ghb=stress(*(" ".join(map(str, [*w.cell(*cell), 0, 1])) for cell in np.ndindex(SHAPE))),
        rch=block("OPTIONS", "READASARRAYS") + rch,
        rch_series=block("OPTIONS", "READASARRAYS", "TAS6 FILEIN s.tas")
        + block("PERIOD 1", "recharge TIMEARRAYSERIES s"),
        wel_grid=block("OPTIONS", "READARRAYGRID") + grid,
        wel_list=options + block("DIMENSIONS", "MAXBOUND 9") + rows,
        files=w.files,
    )
    heads, stores = recharge + followed + gridded + listed, -1e-3 * np.diff(levels, axis=0)
    heads[0] = (heads[0] + stores * start) / (1 + stores)
    return heads.ravel()


@pytest.mark.parametrize("seed", SEEDS)
def test_aquifit_reads_what_was_meant(tmp_path, seed):
    heads = isolated_cells(seed, tmp_path)
    np.testing.assert_allclose(
        aquifit.load(tmp_path).simulate().heads.ravel(), heads, rtol=0, atol=1e-7
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_modflow_reads_the_same(tmp_path, modflow, seed):
    heads = isolated_cells(seed, tmp_path)
    np.testing.assert_allclose(modflow(tmp_path).ravel(), heads, rtol=0, atol=1e-7)
