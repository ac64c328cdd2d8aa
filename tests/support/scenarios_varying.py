"""The scenarios of TVK and TVS."""

from support.builder import mf6, scenario

CELLS = [(0, 1, 2), (1, 2, 3), (2, 2, 4), (1, 1, 1), (2, 3, 4)]


def changes(b, name, value, cells=CELLS):
    return [(b.cell(*cell), name, value * (1 + i / 3)) for i, cell in enumerate(cells)]


@scenario(grids=["dis", "disv"])
def varying_conductivity(b):
    b.aquifer((1, 0, 0), npf={"k22": b.field(2.0)}).pump()
    settings = {
        0: changes(b, "k", 0.7, CELLS[:2]),
        2: changes(b, "k33", 2.0) + changes(b, "k22", 11.0, CELLS[1:4]),
        3: changes(b, "k", 15.0, CELLS[1:]),
    }
    mf6.ModflowUtltvk(b.gwf.npf, perioddata=settings)
    b.vary("tvk.k", "tvk.k22", "tvk.k33", "k22", "k33")


@scenario()
def varying_conductivity_with_barriers(b):
    b.aquifer((1, 0, 0)).pump()
    faces = [(b.cell(k, r, 2), b.cell(k, r, 3), 0.01) for k in (0, 1) for r in (1, 2)]
    mf6.ModflowGwfhfb(b.gwf, stress_period_data=faces, pname="hfb")
    mf6.ModflowUtltvk(b.gwf.npf, perioddata={2: changes(b, "k", 0.5)})
    b.vary("tvk.k", "hfb.hydchr")


@scenario(newton=[False])
def varying_conductivity_from_a_series(b):
    b.aquifer().pump()
    rising = [(b.cell(*cell), "k", "rising") for cell in CELLS]
    tvk = mf6.ModflowUtltvk(b.gwf.npf, perioddata={0: rising})
    tvk.ts.initialize(
        filename="k.ts",
        timeseries=[(0.0, 0.5), (30.0, 9.0), (80.0, 2.0)],
        time_series_namerecord="rising",
        interpolation_methodrecord="linear",
    )
    b.vary("tvk.k", per_period=True)


def varying(b, sto=(), **options):
    b.aquifer((1, 0, 0), sto=sto).pump()
    b.gwf.sto.transient.set_data({0: True, 2: True, 3: True})
    settings = {
        0: changes(b, "ss", 2e-4, CELLS[:2]),
        2: changes(b, "ss", 4e-4) + changes(b, "sy", 0.12, CELLS[:1]),
        3: changes(b, "sy", 0.09, [(0, 1, 2), (0, 3, 3)]),
    }
    mf6.ModflowUtltvs(b.gwf.sto, perioddata=settings, **options)
    b.vary("tvs.ss", "tvs.sy", per_period=True)


@scenario()
def varying_storage(b):
    varying(b)


@scenario(newton=[True])
def varying_storage_without_integration(b):
    varying(b, disable_storage_change_integration=True)


@scenario(newton=[False])
def varying_storage_confined_only(b):
    varying(b, sto={"ss_confined_only": True})
