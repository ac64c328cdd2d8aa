"""TVK, TVS and the initial stages of SFR. The expected values are those of MODFLOW 6.8.1."""

import numpy as np
import pytest

import aquifit
from aquifit.model.adjustments import Changes
from support.handmade import block, griddata, stress, write_model

SERIES = block("ATTRIBUTES", "NAME a", "METHOD LINEAR") + block("TIMESERIES", "0 1", "10 21")
RAMP = np.arange(2.0, 17, 2)  # its mean in each step
WITH_SERIES = block("OPTIONS", "TS6 FILEIN a.ts")


def period(number, *settings):
    return block(f"PERIOD {number}", *(f"1 1 {each}" for each in settings))


def with_tvk(folder, tvk, options=(), **arrays):
    npf = block("OPTIONS", "TVK6 FILEIN m.tvk", *options) + griddata(icelltype=0, k=2.0, **arrays)
    files = {"m.tvk": WITH_SERIES + tvk, "a.ts": SERIES}
    return aquifit.load(write_model(folder, ["2 2 1"] * 4, npf=npf, files=files))


def with_tvs(folder, tvs, announced=(1, 3)):
    sto = block("OPTIONS", "TVS6 FILEIN m.tvs") + griddata(iconvert=0, ss=0.1)
    sto += "".join(block(f"PERIOD {number}", "TRANSIENT") for number in announced)
    files = {"m.tvs": tvs, "a.ts": SERIES}
    return aquifit.load(write_model(folder, ["2 2 1"] * 4, sto=sto, files=files))


def in_force(model, name):
    """Return a property by step and cell."""
    tables = model.packages[-1].tables
    values = np.tile(model.aquifer.arrays[name], (len(tables), 1))
    for row, table in zip(values, tables, strict=True):
        has = table.columns[f"has_{name}"] == 1
        assert not table.columns[name][~has].any()
        row[table.cell[has]] = table.columns[name][has]
    return values


def test_conductivities_hold_until_they_are_given_again(tmp_path):
    tvk = period(1, "1 K a") + period(2, "4 K 6", "4 K 7", "5 K33 9") + period(4, "1 k 3")
    model = with_tvk(tmp_path, tvk)
    assert (model.packages[-1].name, model.packages[-1].kind) == ("tvk", "tvk")
    np.testing.assert_allclose(in_force(model, "k")[:, 0], [*RAMP[:6], 3, 3])
    assert in_force(model, "k")[:, 3].tolist() == [2] * 2 + [7] * 6
    assert in_force(model, "k33")[-1].tolist() == [2, 2, 2, 2, 9]


def test_a_ratio_is_that_to_the_conductivity_in_force(tmp_path):
    tvk = period(1, "1 K22 3", "1 K 5", "2 K22 3", "3 K 5") + period(3, "2 K a")
    k22 = in_force(with_tvk(tmp_path, tvk, ["K22OVERK"], k22=0.5), "k22")
    np.testing.assert_allclose(k22[:, 1], [6] * 4 + list(3 * RAMP[4:]))
    assert k22[-1, [0, 2]].tolist() == [15, 1]


def test_k22_has_no_effect_unless_npf_gives_it(tmp_path):
    table = with_tvk(tmp_path, period(1, "2 K22 3")).packages[-1].tables[0]
    assert table.columns["has_k22"].tolist() == [0]


@pytest.mark.parametrize(
    ("options", "first"),
    [("", [0.2, 0.2, 0.5, 0.5]), (WITH_SERIES, [0.2, 0.5, 0.5, 0.5])],
)
def test_storage_changes_wait_for_a_block_of_sto(tmp_path, caplog, options, first):
    tvs = period(1, "1 SS 0.2") + period(2, "1 SS 0.5", "2 SS 0.6") + period(3, "3 SS 0.7")
    ss = in_force(with_tvs(tmp_path, options + tvs), "ss")[::2]
    assert ss.T[:3].tolist() == [first, [0.1] * 4, [0.1, 0.1, 0.7, 0.7]]
    assert "STO has no block for this period" in caplog.text


def test_the_option_of_tvs_reaches_the_package(tmp_path):
    model = with_tvs(tmp_path, block("OPTIONS", "DISABLE_STORAGE_CHANGE_INTEGRATION"))
    assert model.packages[-1].options == {"disable_storage_change_integration": True}


def test_changed_conductivities_are_written(tmp_path):
    tvk = period(1, "1 K22 3", "1 K a", "2 K22 3")
    model = with_tvk(tmp_path / "in", tvk, ["K22OVERK"], k22=0.5)
    factors = [np.array([p + 1.0, 1.0]) for p in range(4)]
    model.source.write(tmp_path / "out", Changes({"k": np.full(5, 4.0)}, {(1, "k"): factors}))
    again = aquifit.load(tmp_path / "out")
    np.testing.assert_allclose(in_force(again, "k")[:, 0], RAMP * np.repeat([1, 2, 3, 4], 2))
    np.testing.assert_allclose(in_force(again, "k22")[:, :2], in_force(model, "k22")[:, :2])


def test_changed_storage_is_written_with_the_blocks_of_sto_that_it_needs(tmp_path):
    model = with_tvs(tmp_path / "in", period(1, "2 SS 0.5"))
    factors = [np.array([p + 1.0]) for p in range(4)]
    model.source.write(tmp_path / "out", Changes({"ss": np.full(5, 2.0)}, {(1, "ss"): factors}))
    ss = in_force(aquifit.load(tmp_path / "out"), "ss")[::2]
    assert ss.T[:2].tolist() == [[0.2] * 4, [0.5, 1, 1.5, 2]]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("2 KK 1", r"m.tvk, line 5: unknown property 'kk'"),
        ("6 K 1", r"m.tvk, line 5: .*column 6 lies outside"),
        ("2 K 0", r"m.tvk.*K .*must be above 0"),
        ("2 K b", r"m.tvk, line 5: .*'b' is neither a number nor a time series"),
    ],
)
def test_errors_are_named(tmp_path, setting, message):
    with pytest.raises(aquifit.InputError, match=message):
        with_tvk(tmp_path, period(1, setting))


def stream(folder, *later):
    sfr = block("OPTIONS", "STORAGE") + block("DIMENSIONS", "NREACHES 2")
    sfr += block("PACKAGEDATA", *(f"{r} 1 1 {r} 10 1 .001 {9 - r} 1 .1 .03 1 1 0" for r in (1, 2)))
    sfr += block("CONNECTIONDATA", "1 -2", "2 1") + "".join(later)
    return aquifit.load(write_model(folder, sfr=sfr)).packages[-1]


def test_initial_stages(tmp_path):
    package = stream(tmp_path)
    assert package.options["storage"]
    assert package.layout.initial_stage.tolist() == [8, 7]
    package = stream(tmp_path, block("INITIALSTAGES", "2 7.5", "1 8.25"))
    assert package.layout.initial_stage.tolist() == [8.25, 7.5]
    with pytest.raises(aquifit.InputError, match=r"line 17: the stage must not be under"):
        stream(tmp_path, block("INITIALSTAGES", "1 8", "2 6.5"))


def with_barrier(folder, later=""):
    hfb = block("DIMENSIONS", "MAXHFB 1") + block("PERIOD 1", "1 1 2 1 1 3 0.01") + later
    npf = block("OPTIONS", "TVK6 FILEIN m.tvk") + griddata(icelltype=0, k=2.0)
    packages = {"npf": npf, "hfb": hfb, "wel": stress("1 1 5 -2")}
    return write_model(folder, ["1 1 1"] * 3, files={"m.tvk": period(2, "3 K 2")}, **packages)


def test_a_barrier_beside_a_changed_cell_is_lost_with_a_warning(tmp_path, caplog):
    heads = aquifit.load(with_barrier(tmp_path)).simulate().heads
    np.testing.assert_allclose(heads[:, 0, 0, 1] - heads[:, 0, 0, 2], [2.1, 0.1, 0.1])
    assert "drops the barriers" in caplog.text


def test_modflow_loses_that_barrier_too(tmp_path, modflow):
    ours = aquifit.load(with_barrier(tmp_path)).simulate().heads
    np.testing.assert_allclose(ours, modflow(tmp_path), 0, 1e-6)


def test_a_later_list_of_barriers_is_refused(tmp_path):
    with pytest.raises(aquifit.UnsupportedError, match="new list of barriers"):
        aquifit.load(with_barrier(tmp_path, block("PERIOD 3", "1 1 3 1 1 4 0.01")))
