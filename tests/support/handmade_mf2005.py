"""MODFLOW-2005 and MODFLOW-NWT input as text, for tests that control every character."""


def lpf(hk="CONSTANT 2", parameters=()):
    head = f"# flow\n0 -1e30 {len(parameters)}\n0\n0\n1.0\n0\n0\n"
    return head + "".join(parameters) + f"{hk}\nCONSTANT 1\n"


def write(folder, free=True, names=(), files=(), **packages):
    """Five confined cells in a row, the first at the head 20, in two steady periods.

    None leaves a default package out.
    """
    packages = {
        "dis": "1 1 5 2 4 2\n0\nCONSTANT 10\nCONSTANT 10\nCONSTANT 10\nCONSTANT 0\n"
        + "1 1 1 SS\n" * 2,
        "bas6": f"# basic\n{'FREE' * free}\nINTERNAL 1 (5I2) 0\n-1 1 1 1 1\n-999.99\nCONSTANT 20\n",
        "lpf": lpf(),
        "pcg": "50 30 1\n1e-6 1e-4 1 0 0 0 1\n",
        "oc": "HEAD SAVE UNIT 50\nPERIOD 1 STEP 1\nSAVE HEAD\nPERIOD 2 STEP 1\nSAVE HEAD\n",
        **packages,
    }
    packages = {kind: text for kind, text in packages.items() if text is not None}
    entries = [f"{kind} {unit} m.{kind}" for unit, kind in enumerate(packages, 11)]
    texts = {f"m.{kind}": text for kind, text in packages.items()} | dict(files)
    texts["m.nam"] = "\n".join(["LIST 2 m.lst", *entries, "DATA(BINARY) 50 m.hds", *names, ""])
    folder.mkdir(exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def write_newton(folder, iphdry=0, iterations=500, option="", **packages):
    """The same cells for MODFLOW-NWT, unconfined, with the head 8 in the first."""
    defaults = {
        "bas6": "FREE\nINTERNAL 1 (5I2) 0\n-1 1 1 1 1\n-999.99\nCONSTANT 8\n",
        "upw": f"# flow\n0 -888 0 {iphdry}\n1\n0\n1.0\n0\n0\nCONSTANT 2\nCONSTANT 1\n",
        "nwt": f"1e-7 1e-5 {iterations} 1e-5 2 0 0 COMPLEX {option}\n",
    }
    return write(folder, lpf=None, pcg=None, **defaults | packages)
