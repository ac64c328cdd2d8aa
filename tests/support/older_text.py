"""A MODFLOW-2005 model as text, for tests of the files and comments that come with one."""

# Two layers of four rows and five columns, 560 wide and 360 high. Row 2, column 4 is inactive. The
# periods are steady, transient, steady and steady, each with another pumping rate.
_IBOUND = "INTERNAL 1 (FREE) 0\n-1 1 1 1 1\n-1 1 1 0 1\n-1 1 1 1 1\n-1 1 1 1 1\n"
_FILES = {
    "DIS": "2 4 5 4 {unit} 2\n0 0\nINTERNAL 1 (FREE) 0\n100 60 140 80 180\n"
    "INTERNAL 1 (FREE) 0\n50 120 90 100\nCONSTANT 10\nCONSTANT 0\nCONSTANT -20\n"
    "10 1 1 SS\n30 3 1.5 TR\n20 2 1 SS\n20 1 1 SS\n",
    "BAS6": f"FREE\n{_IBOUND * 2}-999\nCONSTANT 20\nCONSTANT 20\n",
    "LPF": "0 -888 0\n0 0\n0 0\n1 1\n0 0\n0 0\n" + "CONSTANT 2\nCONSTANT 0.02\nCONSTANT 1e-4\n" * 2,
    "WEL": "1 0\n" + "".join(f"1 0\n2 3 5 {rate}\n" for rate in (-50, -200, -20, -120)),
    "PCG": "200 100 1\n1e-9 1e-7 1 2 0 1 1\n",
}


def write_older(folder, unit=4, comments=(), hob=None, reference=None):
    """`comments` are by the type of a file, or "NAM"."""
    comments, entries = dict(comments), ["LIST 9 m.lst"]
    files = _FILES | ({"HOB": hob} if hob else {})
    for number, (kind, text) in enumerate(files.items(), 10):
        entries.append(f"{kind} {number} m.{kind.lower()}")
        text = comments.get(kind, "") + text.replace("{unit}", str(unit))
        (folder / f"m.{kind.lower()}").write_text(text)
    entries += ["DATA 50 m.out REPLACE"] * bool(hob)
    (folder / "m.nam").write_text(comments.get("NAM", "") + "\n".join(entries) + "\n")
    if reference:
        (folder / "usgs.model.reference").write_text(reference)
    return folder
