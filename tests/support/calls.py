"""A small call of each kind that geodec offers. Each takes a folder of its own, and returns text to compare."""

import hashlib

import numpy as np

import geodec as gd

draw = np.random.default_rng(0).standard_normal
DENSE = gd.Plant(draw((4, 4)), draw((4, 2)), draw((4, 1)), draw((1, 4)), draw((2, 4)))
LAG = gd.Plant([[-1, 1], [0, -2]], [0, 1], [1, 0], [1, 0], [1, 0], regulated=["高度"])
TANKS = gd.examples.four_tanks(0.7)
SAMPLED = TANKS.sampled(0.5)
CYCLE = gd.periodic.System(A=[[[0, 1], [-0.5, 1.5]], [[1, 0.5], [0.25, 2]]], B=[0, 1], C=[1, 0])
DRIVE = gd.examples.multirate_drive()
STRUCTURE = gd.structure(DENSE.path("u", "z"))


def saved_and_loaded(folder):
    for suffix in ("json", "npz", "mat", "m"):
        gd.save(DENSE, folder / f"plant.{suffix}")
    return [gd.load(path).A.tobytes() for path in sorted(folder.glob("plant.*"))]


def workbook(folder):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in ("A", "Bu", "Bw", "Cz"):
        book.create_sheet(name).append([-1])
    book.save(folder / "plant.xlsx")
    return gd.load(folder / "plant.xlsx", dt=0)


def plots(folder):
    figures = [
        gd.plot.step_response(LAG),
        gd.plot.frequency_response(LAG),
        gd.plot.pole_map(LAG),
        gd.plot.tradeoff(LAG, "state", [0.5, 0.1]),
        gd.plot.dimensions(CYCLE),
    ]
    return [line.get_xydata().tobytes() for figure in figures for line in figure.axes[0].lines]


def report(folder):
    gd.write_report(LAG, folder / "report.html", time_limit=1e-9)  # leaves the survey and the plots
    return hashlib.sha256((folder / "report.html").read_bytes()).hexdigest()


CALLS = {
    "survey": lambda folder: gd.survey(TANKS),
    "placed poles": lambda folder: gd.decouple(
        DENSE, "full_information", poles=[-1, -2, -3, -4]
    ).controller.D.tobytes(),
    "observer": lambda folder: gd.observer(DENSE),
    "almost": lambda folder: gd.almost_decouple(DENSE, "state", gamma=0.1),
    "attenuate": lambda folder: gd.attenuate(LAG, norm="h2", effort=3),
    "regulate": lambda folder: gd.regulate(LAG, [0, 1]),
    "assess": lambda folder: gd.assess(SAMPLED, gd.attenuate(SAMPLED, "state", "h2")),
    "advise": lambda folder: gd.advise(LAG.sampled(0.5), time_limit=1e4),
    "discretize": lambda folder: gd.discretize(TANKS, gd.decouple(TANKS, "state"), 0.5),
    "structure": lambda folder: (gd.structure(TANKS.path("u", "z")), STRUCTURE.scb, STRUCTURE.v_stabilizable),
    "descriptor": lambda folder: gd.decouple(gd.examples.supply_filter(), "state"),
    "periodic": lambda folder: gd.periodic.decouple(DRIVE, "state", stable=True),
    "assignment": lambda folder: gd.periodic.assign_multipliers(CYCLE, [0.2 + 0.1j, 0.2 - 0.1j]),
    "python-control": lambda folder: gd.plant_from(gd.to_control(LAG), controls=[1], regulated=[0]),
    "files": saved_and_loaded,
    "workbook": workbook,
    "plots": plots,
    "report": report,
}
