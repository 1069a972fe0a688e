"""What is bundled or plugged in, and starting a study or a stock from an example."""

import inspect
from pathlib import Path

from mse import plugins
from mse.errors import InputError, require_known
from mse.inputs.settings import read_toml
from mse.inputs.text import read_text
from mse.life_history.scaffold import scaffold
from mse.life_history.species import all_species, find_species
from mse.performance_metrics.choosing import choose_metrics
from mse.stock_folders.folder import write_folder


def available() -> dict[str, dict[str, str]]:
    """List the studies, stocks, rules, metrics and the rest that are bundled or plugged in.

    Returns
    -------
    dict
        By kind: "studies", "stocks", "species", "series", "targeting", "rules", "assessments" and
        "metrics". Each is a dict of names, with a line about each. `mse list` prints the same.

    Examples
    --------
    >>> import mse
    >>> mse.available()["studies"]["quickstart"]
    'Quickstart: four ways to manage vermilion snapper'
    """

    def first_line(target: object) -> str:
        return (inspect.getdoc(target) or "").partition("\n")[0]

    stocks, studies, series = map(plugins.bundled, ("stocks", "studies", "series"))
    return {
        "studies": {name: read_toml(path).get("title", "") for name, path in studies.items()},
        "stocks": {name: read_toml(path / "stock.toml")["title"] for name, path in stocks.items()},
        "species": {name: each.summary for name, each in all_species().items() if each.complete},
        "series": {
            n: read_text(path).partition("\n")[0].lstrip("# ") for n, path in series.items()
        },
        "targeting": dict.fromkeys(
            plugins.bundled("targeting"), "For mse targeting, and for a scenario's anglers"
        ),
        **{
            kind: {
                name: first_line(point.load()) for name, point in plugins.installed(kind).items()
            }
            for kind in ("rules", "assessments")
        },
        "metrics": {name: first_line(metric) for name, metric in choose_metrics(None).items()},
    }


def new(
    path: str | Path | None = None,
    *,
    example: str | None = None,
    stock: bool = False,
    species: str | None = None,
) -> Path:
    """Copy a bundled study to a new file, to edit; or start a stock folder with a study in it.

    Parameters
    ----------
    path
        The file or folder to make. A study's name gains ".toml" if it has no suffix. None gives
        "study.toml" for a study. For a stock it gives a folder named after the species, or
        "my-stock".
    example
        The bundled study to copy. None copies "quickstart". It cannot go with a new stock.
    stock
        Start a stock folder. Without `species`, its values are made up.
    species
        Start a stock folder from this species in the library, which `mse.available` lists.

    Returns
    -------
    pathlib.Path
        The new file or folder.

    Raises
    ------
    InputError
        If the file exists, or the folder holds anything. Nothing is overwritten.

    Examples
    --------
    >>> import mse
    >>> mse.new("my-study", example="hogfish").name
    'my-study.toml'
    >>> folder = mse.new("my-snapper", species="mutton snapper")
    >>> (folder / "stock.toml").exists()
    True
    """
    if not stock and species is None:
        return _new_study(path or "study.toml", example or "quickstart")
    if example is not None:
        raise InputError("an example is a study to copy, and cannot go with a new stock")
    found = None if species is None else find_species(species)
    folder = Path(path or (found.folder_name if found else "my-stock"))
    write_folder(scaffold(found), folder)
    return folder


def _new_study(path: str | Path, example: str) -> Path:
    studies = plugins.bundled("studies")
    require_known("example", "study", [example], studies)
    path = Path(path)
    path = path if path.suffix else path.with_suffix(".toml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(read_text(studies[example]))
    except FileExistsError:
        raise InputError(f"{path}: already exists; choose another name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path
