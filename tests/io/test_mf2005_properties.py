"""Random Fortran formats, arrays and lists, against the values written and against MODFLOW.

AQUIFIT_TESTS_SEEDS sets how many models are made.
"""

import os
import random
import re
import struct
from itertools import count

import numpy as np
import pytest

import aquifit
from support import programs
from support.handmade_mf2005 import write

SEEDS = range(int(os.environ.get("AQUIFIT_TESTS_SEEDS", 25)))
PERIODS = 3


def spelled(rng, value):
    """Return one of the ways to write a value of two decimals, in at most ten characters."""
    power = f"{value:.3e}" if abs(value) < 100 else f"{value:.2f}"
    forms = [f"{value:.2f}", f"{value:+g}", power, power.upper().replace("E", "D")]
    return rng.choice([*forms, power.replace("e", ""), f"{value * 100:.0f}.e-2"])


def random_items(rng, whole, depth=0):
    """Return a format's items: (text, code, numbers), where a group's numbers are its items."""
    items = []
    for _ in range(rng.randint(1, 3)):
        skip, scale, chance = rng.randint(1, 3), rng.choice([-1, 0, 1, 2]), rng.random()
        items += rng.choice(
            [[]] * 5
            + [[(f"{skip}X", "X", skip)], [(f"TR{skip}", "X", skip)], [(f"{scale}P", "P", scale)]]
            + [[("/", "/", 0)], [("BN", "", 0)], [(":", ":", 0)]]
        )
        repeat = rng.choice(["", "", "2", "3", "11"])
        if chance < 0.25 and depth < 2:
            inner = random_items(rng, whole, depth + 1)
            items.append((f"{repeat}({joined(inner)})", "(", (int(repeat or 1), inner)))
            continue
        kind = "I" if whole else rng.choice(["F", "F", "E", "G", "D", "ES", "EN"])
        width, decimals = (
            (rng.randint(2, 5), 0) if whole else (rng.randint(10, 13), rng.randint(0, 4))
        )
        text = f"{repeat}{kind}{width}" + f".{decimals}" * (not whole)
        text += "E2" * (kind in ("E", "G") and chance > 0.7)
        items.append((text, "F", (int(repeat or 1), width, decimals)))
    return items


def joined(items):
    return ",".join(text for text, _, _ in items)


def steps(items):
    for _, code, numbers in items:
        for _ in range(numbers[0] if code in ("(", "F") else 1):
            yield from steps(numbers[1]) if code == "(" else [(code, numbers)]


def field(rng, value, width, decimals, scale, whole):
    """Return text that a field reads as the value."""
    if whole:
        text = f"{value:.0f}"
    elif rng.random() < 0.3:
        text = f"{value:.3E}".replace("E", rng.choice(["E", "d", ""]))
    elif rng.random() < 0.5 and decimals + scale >= 2:
        text = f"{value * 10 ** (decimals + scale):.0f}"  # The point is implied.
    else:
        text = f"{value * 10.0**scale:.3f}"
    text = "" if value == 0 and rng.random() < 0.5 else text
    return rng.choice([text.rjust, text.rjust, text.ljust, text.center])(width)


def formatted_row(rng, items, values, whole):
    """Write values as one READ takes them. Where the format skips, there are digits to mislead."""
    left, text, scale = list(values), "", 0
    last_group = max((i for i, item in enumerate(items) if item[1] == "("), default=0)
    for start in count():
        for code, numbers in steps(items[last_group if start else 0 :]):
            if code in ("F", ":") and not left:
                return text + "\n"
            if code == "F":
                text += field(rng, left.pop(0), *numbers[1:], scale, whole)
            text += "9" * numbers if code == "X" else "\n" * (code == "/")
            scale = numbers if code == "P" else scale
        text += rng.choice(["\n", "77 rest\n"])
        if not left:
            return text


def free_row(rng, values, whole):
    text, left = "", list(values)
    while left:
        same = next((i for i, value in enumerate(left) if value != left[0]), len(left))
        times = rng.randint(1, same)
        word = f"{left[0]:.0f}" if whole else spelled(rng, left[0])
        text, left = text + f"{times}*" * (times > 1) + word, left[times:]
        ends = [" ", ",", " , ", "\t", "\n", ",\n", "\n\n"] if left else ["\n", " 7 7\n", "/ end\n"]
        text += rng.choice(ends)
    return text


class RandomModel:
    """One confined layer, whose every array and list is written in a way of its own."""

    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.shape = rng.randint(1, 3), rng.randint(3, 13)
        self.free, self.names, self.files = rng.random() < 0.5, [], {}
        self.ibound = self.draw([1, 1, 2, 7, -1])
        self.ibound[0, 0], self.ibound[-1, -1] = -1, 1
        self.k, self.start = self.draw(), self.draw()
        self.recharge = [self.draw([0, 0, 0.01, -0.02, 0.03]) for _ in range(PERIODS)]
        self.wells = [self.draw_wells() for _ in range(PERIODS)]
        self.scaled = rng.random() < 0.3
        bas = "FREE" * self.free + "\n" + self.array(self.ibound, True) + self.flags(-999)
        rch, wel = self.record(1, 0), self.record(9, 0)[:-1] + " AUX AUXSFAC" * self.scaled + "\n"
        for recharge, wells in zip(self.recharge, self.wells, strict=True):
            rch += self.flags(1) + self.array(recharge)
            wel += self.flags(len(wells)) + self.list(wells)
        self.folder = write(
            folder,
            dis="1 {} {} 3 4 2\n0\n".format(*self.shape)
            + "CONSTANT 2\nCONSTANT 2\nCONSTANT 10\nCONSTANT 0\n"
            + "1 1 1 SS\n" * PERIODS,
            bas6=bas + self.array(self.start),
            lpf=f"0 -1e30 0\n0\n0\n1.0\n0\n0\n{self.array(self.k)}CONSTANT 1\n",
            pcg=f"{50:10}{200:10}{1:10}\n{1e-7:10}{1e-4:10}{1:10}{0:10}{0:10}{0:10}{1:10}\n",
            oc="HEAD SAVE UNIT 50\n" + "".join(f"PERIOD {p} STEP 1\nSAVE HEAD\n" for p in "123"),
            rch=rch,
            wel=wel,
            names=self.names,
            files=self.files,
        )

    def draw(self, choices=None):
        choices = choices or [
            self.rng.randint(100, 2000) / 100 for _ in range(self.rng.choice([2, 30]))
        ]
        return np.reshape(self.rng.choices(choices, k=np.prod(self.shape)), self.shape)

    def draw_wells(self):
        cells = self.rng.choices(np.argwhere(self.ibound > 0).tolist(), k=self.rng.randint(0, 4))
        return [(1, row + 1, column + 1, self.rng.randint(-400, 400) / 25) for row, column in cells]

    def record(self, *words):
        if self.free:
            return self.rng.choice([" ", ",", "\t", " , "]).join(map(str, words)) + "\n"
        return "".join(self.rng.choice([str.rjust, str.ljust])(str(w), 10) for w in words) + "\n"

    def flags(self, *words):
        return "\n" * (self.free and self.rng.random() < 0.2) + self.record(*words)

    def file(self, data, by_unit):
        """Add a file, and return its unit or its name."""
        unit = 60 + len(self.files)
        self.files[f"f{unit}"] = data
        kind = "DATA(BINARY)" if isinstance(data, bytes) else "DATA"
        self.names += [f"{kind} {unit} f{unit}"] * by_unit
        return unit if by_unit else f"f{unit}"

    def array(self, values, whole=False):
        rng = self.rng
        factor = rng.choice([0, 1, -1] if whole else [0, 1, -1, 0.5])
        stored, style = values / (factor or 1), rng.random()
        if style < 0.1:
            header = struct.pack("<2i2f16s3i", 1, 1, 1, 1, b"ARRAY", *self.shape[::-1], 1)
            form, data = "(BINARY)", stored.astype("<i4" if whole else "<f4").tobytes()
            data = data if whole else header + data
        elif style < 0.3:
            form, data = "(FREE)", "".join(free_row(rng, row, whole) for row in stored)
        else:
            while len(form := f"({joined(items := random_items(rng, whole))})") > 20:
                pass  # MODFLOW keeps twenty characters of a format.
            form = rng.choice([form, form.lower(), re.sub(r"P,(?=\d*[DEFG])", "P", form)])
            data = "".join(formatted_row(rng, items, row, whole) for row in stored)
        rest = f"{factor} '{form}' -1\n" if "," in form else f"{factor} {form} -1\n"
        # With -std=legacy, gfortran ends the format of a fixed-width line at its first comma.
        places = [""] * ("," not in form) + ["INTERNAL"] * (form != "(BINARY)")
        where = rng.choice(["OPEN/CLOSE", "EXTERNAL", *places])
        if where == "INTERNAL":
            return f"internal {rest}{data}"
        place = self.file(data, where != "OPEN/CLOSE")
        if where:
            return f"{where} {place} {rest}"
        return f"{-place if form == '(BINARY)' else place:10}{factor:10}{form:20}{-1:10}\n"

    def list(self, wells):
        rng = self.rng
        if not wells:
            return ""
        where, factor = rng.choice(["", "", "OPEN/CLOSE", "EXTERNAL"]), rng.choice([1, 1, -1, 0.5])
        if where == "OPEN/CLOSE" and not self.scaled and rng.random() < 0.4:
            return f"{where} {self.file(np.array(wells, '<f4').tobytes(), False)} (BINARY)\n"
        text = f"sfac {factor}\n" * (factor != 1)
        for *cell, rate in wells:
            own = rng.choice([1, 2, -4]) if self.scaled else 1
            text += self.record(*cell, spelled(rng, rate / factor / own))[:-1]
            text += f" {own}" * self.scaled + rng.choice(["\n", " 5 a note\n"])
        return f"{where} {self.file(text, where == 'EXTERNAL')}\n" if where else text


@pytest.mark.parametrize("seed", SEEDS)
def test_we_read_what_was_written(seed, tmp_path):
    made = RandomModel(seed, tmp_path)
    model = aquifit.load(made.folder)
    np.testing.assert_allclose(model.aquifer.arrays["k"], made.k.ravel(), rtol=1e-7)
    np.testing.assert_allclose(model.initial_head, made.start.ravel(), rtol=1e-7)
    tables = {package.kind: package.tables for package in model.packages}
    np.testing.assert_array_equal(tables["chd"][0].cell, np.flatnonzero(made.ibound < 0))
    for table, recharge in zip(tables["rch"], made.recharge, strict=True):
        np.testing.assert_allclose(table.columns["recharge"], recharge.ravel(), rtol=1e-7)
    for table, wells in zip(tables["wel"], made.wells, strict=True):
        assert table.cell.tolist() == [(r - 1) * made.shape[1] + c - 1 for _, r, c, _ in wells]
        np.testing.assert_allclose(table.columns["q"], [well[3] for well in wells], rtol=1e-7)


@pytest.mark.parametrize("program", ["mf2005", "mfnwt"])
@pytest.mark.parametrize("seed", SEEDS)
def test_we_read_what_modflow_reads(seed, program, tmp_path, modflow):
    programs.need(program)
    folder = RandomModel(seed, tmp_path).folder
    ours = aquifit.load(folder).simulate().heads
    programs.assert_heads_agree(ours, modflow(folder, program), program)
