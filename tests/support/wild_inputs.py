"""Setups and designs with numbers at and beyond their limits, and the work to try on each."""

import math
import warnings
from itertools import pairwise

import numpy as np
import pytest
import tomlkit
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

import labmts
from labmts import LabmtsError, Sweep
from labmts.design.layout import draw_board
from labmts.model.result import EFFICIENCIES

HORN = {"aperture_h_mm": 110, "aperture_e_mm": 80, "guide_h_mm": 22.86, "guide_e_mm": 10.16, "flare_mm": 230}
SETUP = {
    "sample": {"length_mm": 60, "width_mm": 50, "target_deg": -30, "band_ghz": [9.5, 10.5]},
    "geometry": {
        "tx_range_m": 0.6,
        "rx_range_m": 0.7,
        "diagonal": {"angles_deg": [-5, 5], "tx_range_m": 1.5, "rx_range_m": 1.6},
    },
    "horn": {
        "friis_range_m": 2.4,
        "gain": 20,
        "pyramidal": HORN,
        "phase_centre": {"ghz": [8, 12], "m": [0.07, 0.15]},
        "beamwidth": {"ghz": [8, 12], "deg": [21, 15]},
    },
    "vna": {"resource": "emulator", "start_ghz": 9, "stop_ghz": 11, "points": 17},
    "stage": {"port": "emulator"},
    "plan": {"coarse_step_deg": 10, "fine_half_width_deg": 0},
    "analysis": {"gate": "auto"},
    "emulator": {"time_scale": 0, "design": "design.toml"},
}
DESIGN = {
    "board": {"length_mm": 20, "width_mm": 20, "thickness_mm": 1.5, "permittivity": 3},
    "goal": {"target_deg": -30, "band_ghz": [9.9, 10.1]},
    "mesh": {"cells_along": 24, "cells_through": 3, "cells_per_strip": 3},
    "strips": {"count": 2, "width_mm": 0.7, "reactance_ohm": [-50, -80]},
}
ROWS = [[width, 0.25, ghz, 0.3, x * 10 / ghz] for width, x in ((1, -200), (3, -10)) for ghz in (9, 11)]
CELLS = [{}, {"model": "rlc", "inductance_nh": 0.1}, {"model": "printed"}, {"model": "table", "rows": ROWS}]
WILD = [0, -1, 1e-320, 1e-300, 1e-30, 1e-9, 1e-3, 0.3, 2, 89.999, 1e3, 1e6, 1e30, 1e308, -1e308, 10**400]
WILD += [math.inf, math.nan]


def numbers_in(schema, whole, path=()):
    """Each place for a number: its keys, with an index for a list's item, and its bounds."""
    schema = whole["$defs"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    if schema.get("type") in ("number", "integer") and not schema.keys() & {"enum", "const"}:
        yield path, [schema.get(a, schema.get(b)) for a, b in ENDS]
    inner = [(one, path) for one in schema.get("anyOf", []) + schema.get("oneOf", [])]
    inner += [(one, (*path, key)) for key, one in schema.get("properties", {}).items()]
    items = (
        schema.get("prefixItems") or [schema["items"]] * 1
        if "items" in schema or "prefixItems" in schema
        else []
    )
    for one, place in inner + [(one, (*path, index)) for index, one in enumerate(items)]:
        yield from numbers_in(one, whole, place)


ENDS = (("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum"))


def places(kind):
    schema = kind.model_json_schema()
    return list(numbers_in(schema, schema))


def edits(kind):
    """A few numbers, each set to something wild, or to the very edge of what its key accepts."""

    def edit(place):
        path, (low, high) = place
        edges = [low, high, math.nextafter(low, high), math.nextafter(high, low)]
        return st.tuples(st.just(path), st.sampled_from(edges) | st.sampled_from(WILD))

    return st.lists(st.sampled_from(places(kind)).flatmap(edit), min_size=1, max_size=3)


def written(path, base, changes=()):
    document = tomlkit.loads(tomlkit.dumps(base)).unwrap()
    for keys, value in changes:
        table = document
        for key, following in pairwise(keys):
            if isinstance(key, str) and not isinstance(table.get(key), dict | list):
                table[key] = [-40, 40] if isinstance(following, int) else {}
            table = table[key]
        if isinstance(table, dict | list):
            table[keys[-1]] = value
    path.write_text(tomlkit.dumps(document), encoding="utf-8")
    return path


def clear(work, *arguments, **options):
    """The result, or None after an error that labmts raised on purpose. Numpy must not grumble either."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            return work(*arguments, **options)
    except LabmtsError as error:
        return None if len(str(error)) > 20 else pytest.fail(f"{error!r} names no cause")


def assert_known_or_explained(result):
    curves = [getattr(result, name) for name in EFFICIENCIES]
    assert result.warnings or all(curve is not None and np.isfinite(curve).all() for curve in curves)


FUZZING = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))


def with_a_run(folder):
    """What `try_setup` needs in its folder."""
    written(folder / "design.toml", DESIGN)
    labmts.measure(written(folder / "setup.toml", SETUP), folder / "run.labmts", confirm=bool)
    return folder


def one_trace(setup):
    with labmts.open_bench(setup, vna=False, stage=False) as bench:
        return labmts.workflows.bench.live_trace(bench)


def try_setup(folder, changes):
    setup = clear(labmts.load_setup, written(folder / "setup.toml", SETUP, changes))
    if setup is None:
        return
    run = labmts.load_run(folder / "run.labmts")
    tables = {keys[0] for keys, _ in changes}
    if tables & {"sample", "geometry", "horn", "analysis", "uncertainty"}:
        if result := clear(labmts.analyze, run, setup=setup, design=folder / "design.toml"):
            assert_known_or_explained(result)
        clear(labmts.gain_by_plate, run, setup=setup)
        clear(labmts.friis, setup, source=Sweep(run.sweep.frequency_hz, None, run.sweep.s21[:, :1]))
    if setup.emulator.time_scale == 0 and setup.vna.timeout_s > 1 and setup.vna.points < 100:
        clear(labmts.check, setup)
        if setup.vna.stop_ghz < 20 and setup.vna.averages < 10 and (trace := clear(one_trace, setup)):
            assert np.isfinite(trace.s21).all()


def try_design(folder, cell, changes):
    design = clear(labmts.load_design, written(folder / "any.toml", DESIGN | {"cell": cell}, changes))
    if design is None:
        return
    clear(labmts.tabulate_cell, design)
    if math.prod(dict(design.mesh).values()) > 10_000:  # slow by right, unless it is refused
        return
    if result := clear(labmts.predict, design, [design.goal.band_hz[0]]):
        assert_known_or_explained(result)
    if result and any("too coarse" in warning for warning in result.warnings):
        # Such a board may be hundreds of wavelengths long, and a whole band of it is slow by right.
        clear(labmts.estimate_yield, design, trials=2, width="infinite")
        clear(draw_board, design)
        return
    clear(labmts.estimate_yield, design, trials=2)
    clear(labmts.lay_out, design)
