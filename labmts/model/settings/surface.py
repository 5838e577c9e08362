"""The [surface] table of a setup: a reconfigurable surface and its states."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from labmts.model.instruments import EMULATOR
from labmts.model.sets.conditions import check_names, same_value
from labmts.model.tables import Address, Fixed, ForAnalysis, Free, FrontAngle, Table

MANUAL, CALLBACK = "manual", "callback"
Order = Literal["auto", "each_angle", "each_sweep"]


class SurfaceSettings(Table):
    """`states` maps each state's name to its setting, which is the text that the driver is given."""

    states: Fixed[dict[str, str] | None] = Field(
        default=None,
        min_length=1,
        max_length=4096,
        description="Those to measure, with any settings, such as off = 0000, left = FF00",
    )
    targets_deg: ForAnalysis[dict[str, FrontAngle] | None] = Field(
        default=None, description="Where each state should send the beam, such as 2 = -60, 4 = -30"
    )
    driver: Fixed[str] = Field(default=MANUAL, description="What sets the states")
    port: Address[str] = Field(default="", description='A serial port, a socket:// address, or "emulator"')
    baud: Free[int | None] = Field(
        default=None, gt=0, le=100_000_000, description="By default the driver's usual rate"
    )
    settle_s: Fixed[float] = Field(default=0.0, ge=0, le=3600, description="Wait after setting a state")
    timeout_s: Free[float] = Field(default=3.0, ge=0.001, le=3600, description="Wait for a reply")
    order: Fixed[Order] = Field(
        default="auto", description="Every state at each angle, or one state for a whole sweep"
    )

    @field_validator("states", mode="before")
    @classmethod
    def _named(cls, states: Any) -> Any:
        """A list gives states that are their own settings. Names have no letter case, like all keys."""
        if not isinstance(states, dict | list | tuple):
            return states
        pairs = list(states.items()) if isinstance(states, dict) else [(state, "") for state in states]
        if not all(type(part) in (str, int, float) for pair in pairs for part in pair):
            raise ValueError('give each state as text or a number, as in [1, 2] or { left = "FF00" }')
        check_names([str(name) for name, _ in pairs])
        return {str(name).lower(): str(setting) or str(name) for name, setting in pairs}

    @model_validator(mode="after")
    def _port_has_a_driver(self) -> Self:
        if self.driver in (MANUAL, CALLBACK) and self.port not in ("", EMULATOR):
            raise ValueError(f'a {self.driver} surface has no port: name its driver, such as "opensourceris"')
        return self

    @property
    def switches_at_each_angle(self) -> bool:
        """Otherwise each state has a sweep of its own, so that a person need set it only once."""
        return self.driver != MANUAL if self.order == "auto" else self.order == "each_angle"

    def target_of(self, state: str) -> float | None:
        """Look up where a state should send the beam.

        Parameters
        ----------
        state
            Its name. Letter case does not matter, and state 4 is also state 04.

        Returns
        -------
        float or None
            In degrees from the normal, or None if `targets_deg` leaves it out.
        """
        targets = {name.lower(): angle_deg for name, angle_deg in (self.targets_deg or {}).items()}
        alike = (angle_deg for name, angle_deg in targets.items() if same_value(name, state))
        return targets.get(state.lower(), next(alike, None))
