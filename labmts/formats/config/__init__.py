"""Setup and design files."""

from labmts.formats.config.files import as_design, as_setup, load_design, load_setup, save_design, save_setup

__all__ = ["as_design", "as_setup", "load_design", "load_setup", "save_design", "save_setup"]
