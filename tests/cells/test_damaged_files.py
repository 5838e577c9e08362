"""Whatever is typed into a cell table or a field export, it is read or refused in words."""

from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from labmts.formats.boards.cell_field import load_probe_fields
from labmts.formats.boards.cell_table import load_cell_table
from labmts.model.errors import InputError

FIELD = "w_mm,g_mm,f_ghz,y_mm,z_mm,Re Ex V/m,Im Ex V/m\n1,0.25,8,0,16,3,4\n1,0.25,8,1,16,5,6\n"
WORDS = st.sampled_from(["", "0", "-1", "1e308", "1e-300", "nan", "8", "0.25", "x_ohm", "3+4j", "\n", ","])
EDITS = st.lists(st.tuples(st.integers(0, 200), WORDS | st.text(max_size=4)), min_size=1, max_size=3)
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def damaged(text, edits, path):
    cells = text.replace("\n", ",\n,").split(",")
    for place, word in edits:
        cells[place % len(cells)] = word
    path.write_text(",".join(cells).replace(",\n,", "\n"), encoding="utf-8", errors="replace")
    return path


@quick
@given(edits=EDITS)
def test_a_cell_table(samples, tmp_path_factory, edits):
    text = (samples / "cell-table-v1.csv").read_text(encoding="utf-8")
    with suppress(InputError):
        cell = load_cell_table(damaged(text, edits, tmp_path_factory.getbasetemp() / "cell.csv"))
        assert np.isfinite(cell.tabulate(cell.frequency_hz)).all()


@quick
@given(edits=EDITS)
def test_a_field_export(tmp_path_factory, edits):
    with suppress(InputError):
        fields, _ = load_probe_fields(damaged(FIELD, edits, tmp_path_factory.getbasetemp() / "field.csv"))
        assert all(np.isfinite([field.y_m, field.z_m, field.field_v_m]).all() for field in fields)
