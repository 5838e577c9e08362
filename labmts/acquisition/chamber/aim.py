"""Where a job wants the transmitter and how it wants the horns turned, against what is known of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from labmts.acquisition.chamber.record import ChamberRecord
from labmts.acquisition.prompts import Prompt
from labmts.formats.run.schema import UNKNOWN


class Aim(NamedTuple):
    """None is as for a plain sweep: the transmitter at `geometry.tx_deg`, and the horns as usual."""

    incidence_deg: float | None = None
    polarisation: str | None = None


@dataclass(frozen=True)
class Aiming:
    """`seen_deg` is where a person told this process that the transmitter stands, as a record would have it.

    One that an earlier process left away from `usual_deg` is UNKNOWN: someone may have brought it back.
    """

    wanted: Aim
    usual_deg: float
    seen_deg: float | str | None
    record: ChamberRecord

    @property
    def incidence_deg(self) -> float | None:
        """The wanted one, as a record would have it."""
        return None if self.wanted.incidence_deg == self.usual_deg else self.wanted.incidence_deg

    @property
    def tx_deg(self) -> float:
        return self.usual_deg if self.incidence_deg is None else self.incidence_deg

    @property
    def in_place(self) -> bool:
        """Whether the transmitter is known to be where the arm's guard takes it to be."""
        return self.seen_deg == self.incidence_deg

    @property
    def moves(self) -> bool:
        return self.record.incidence_deg != self.incidence_deg

    @property
    def turns(self) -> bool:
        return self.record.polarisation != self.wanted.polarisation

    @property
    def placing_words(self) -> str:
        return f"Set the transmitter at {self.tx_deg:g}° from the normal, facing the sample's centre."

    @property
    def transmitter_words(self) -> str:
        return self.placing_words if self.moves else f"Check that the transmitter stands at {self.tx_deg:g}°."

    @property
    def polarisation_words(self) -> str:
        wanted, left = self.wanted.polarisation, self.record.polarisation
        if wanted:
            verb = "Turn the horns to" if self.turns else "Leave the horns in"
            ends = (
                f": the transmitter {wanted[0]} and the receiver {wanted[1]}"
                if wanted.upper() in ("VH", "HV")
                else ""
            )
            return f"{verb} polarisation {wanted}{ends}."
        how = "turned" if left == UNKNOWN else f"in {left}"
        return f"An earlier run left the horns {how}: turn them to their usual polarisation." * bool(left)

    def added_to(self, prompt: Prompt, *, rehearsal: bool) -> Prompt:
        """The prompt that places the horns also aims them. A false yes could crash the arm."""
        named = self.wanted.incidence_deg is not None or not self.in_place
        words = (self.transmitter_words * named, self.polarisation_words)
        changes = self.turns or not self.in_place
        return replace(
            prompt,
            message=" ".join(filter(None, (prompt.message, *words))),
            needs_person=prompt.needs_person or (changes and not rehearsal),
            reminder=prompt.reminder and not changes,
            incidence_deg=self.tx_deg if named else None,
            polarisation=self.wanted.polarisation,
        )
