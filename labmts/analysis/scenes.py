"""Whether a run shows what it is being used as."""

from labmts.model.setup import Scene
from labmts.model.sweep import Run


def states_scene(run: Run) -> bool:
    """Other programs' files do not say what was measured, and count as a sample's only by default."""
    return run.scene != "sample" or bool(run.path or run.setup.vna or "Scene" in run.provenance)


def scene_warnings(run: Run, used_as: Scene) -> list[str]:
    if run.scene == used_as or not states_scene(run):
        return []
    if used_as == "sample":
        return [
            (
                f"This run was recorded as a {run.scene} sweep, not as a sample's. Its efficiencies are "
                "those of no board. Check that it is the right file."
            )
        ]
    return [
        f"The {used_as} run was recorded as a {run.scene} sweep: is it the right file? If not, the results "
        "are wrong."
    ]
