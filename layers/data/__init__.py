"""The regions that ship with the package, each a folder with its settings file."""

from pathlib import Path

COLOMBIA = Path(__file__).parent / "colombia" / "colombia.toml"
ILLAPEL = Path(__file__).parent / "illapel" / "illapel.toml"
