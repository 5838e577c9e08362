"""Why a measured board differs from its design: a model of the sweep, fitted to the sweep."""
