"""The [surface] table of a setup: a reconfigurable surface and its states."""

from pydantic import Field

from labmts.model.conditions import same_value
from labmts.model.tables import ForAnalysis, FrontAngle, Table


class Surface(Table):
    targets_deg: ForAnalysis[dict[str, FrontAngle] | None] = Field(
        default=None, description="Where each state should send the beam, such as 2 = -60, 4 = -30"
    )

    def target_of(self, state: str) -> float | None:
        """A setup's keys have no letter case, and state 4 is also state 04."""
        targets = {name.lower(): angle_deg for name, angle_deg in (self.targets_deg or {}).items()}
        alike = (angle_deg for name, angle_deg in targets.items() if same_value(name, state))
        return targets.get(state.lower(), next(alike, None))
