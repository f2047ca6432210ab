"""`undula info`: say what a model file holds."""

import json
from pathlib import Path
from typing import Annotated

import typer


def command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A .geoid file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, lengths in metres.")] = False,
) -> None:
    """Check a model file and say what it holds."""
    from undula.model import load
    from undula.model.description import summary

    facts = load(model).describe()
    print(json.dumps(facts, indent=2) if as_json else summary(facts))
