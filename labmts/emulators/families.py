"""The emulator for each driver's name."""

from labmts.emulators.analyser import EmulatedAnalyser
from labmts.emulators.controller import EmulatedController
from labmts.emulators.stages.grbl import EmulatedGrbl
from labmts.emulators.stages.newport import EmulatedEsp300, EmulatedSmc100
from labmts.emulators.stages.rotators import EmulatedGs232, EmulatedRotctld
from labmts.emulators.stages.thorlabs import EmulatedThorlabs
from labmts.emulators.stages.vxm import EmulatedVxm
from labmts.emulators.stages.zaber import EmulatedZaber
from labmts.emulators.surfaces.opensourceris import EmulatedOpenSourceRis
from labmts.emulators.vnas.anritsu import EmulatedShockLine
from labmts.emulators.vnas.librevna import EmulatedLibreVna
from labmts.emulators.vnas.named_traces import EmulatedPna, EmulatedRohdeSchwarz
from labmts.emulators.vnas.numbered_traces import EmulatedCopperMountain, EmulatedEna, EmulatedFieldFox

VNAS: dict[str, type[EmulatedAnalyser]] = {
    "pna": EmulatedPna,
    "ena": EmulatedEna,
    "rohde-schwarz": EmulatedRohdeSchwarz,
    "copper-mountain": EmulatedCopperMountain,
    "fieldfox": EmulatedFieldFox,
    "anritsu": EmulatedShockLine,
    "librevna": EmulatedLibreVna,
}

SURFACES = {"opensourceris": EmulatedOpenSourceRis}

STAGES: dict[str, type[EmulatedController]] = {
    "vxm": EmulatedVxm,
    "esp300": EmulatedEsp300,
    "smc100": EmulatedSmc100,
    "zaber": EmulatedZaber,
    "grbl": EmulatedGrbl,
    "gs232": EmulatedGs232,
    "rotctld": EmulatedRotctld,
    "thorlabs": EmulatedThorlabs,
}
