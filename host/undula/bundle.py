"""Find the folders that ship beside the Python packages: boards, examples, runtime sources."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: str) -> Path:
    """Where `folder` (named as in the source tree) is, in a checkout or an installed wheel."""
    checkout = _PACKAGE.parent.parent
    if _PACKAGE.parent.name == "host" and (checkout / "pyproject.toml").is_file():
        return checkout / folder
    return _PACKAGE.parent / "undula_bundle" / folder
