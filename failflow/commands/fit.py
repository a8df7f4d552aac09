"""`failflow fit`."""

from pathlib import Path
from typing import Any

from failflow.commands.rows import print_rows
from failflow.commands.sheets import reading
from failflow.commands.terminal import print_table, say, warn
from failflow.errors import InputError
from failflow.flows.sheet_fits import IS_INSPECTED, fit_sheet
from failflow.reports import laws
from failflow.reports.figures import column
from failflow.reports.results import Row
from failflow.reports.sentences import because
from failflow.transforms.samples.lives import read_lives
from failflow.wording import counted

_FIGURES = ("shape", "scale", *laws.LIVES)
_FAR = 1e6


def print_fits(
    file: Path,
    output: str,
    *,
    sheets: list[str],
    formats: dict[str, Any],
    level: float,
    method: str,
    weibayes_shape: float | None,
    by_mode: bool,
) -> None:
    with reading(file, sheets, formats) as tables:
        lives = read_lives(tables)
    if lives["is_rejected"].all():
        cause = "every row is rejected" if len(lives) else "it has no rows"
        raise InputError(str(file), cause, "Give one row for each life, with its age and whether it failed.")
    has_modes = "failure_mode" in lives.columns and lives["failure_mode"].count() > 0
    if by_mode and not has_modes:
        raise InputError(str(file), "--by-mode needs a column failure_mode with values", "Add it, or drop the flag.")
    if lives.select(IS_INSPECTED.any()).item() and (by_mode or weibayes_shape or method != "maximum-likelihood"):
        raise InputError(
            str(file),
            "some failures are known only to lie in an interval",
            "Leave out --by-mode, --weibayes-shape and --method: they need exact ages.",
        )
    if has_modes and not by_mode:
        warn("Note: all failure modes are fitted as one. --by-mode fits each.")

    fits = fit_sheet(lives, level=level, method=method, assumed_shape=weibayes_shape, by_mode=by_mode)
    if output != "table":
        print_rows(fits.columns, fits.iter_rows(), output)
        return
    for sample in fits.partition_by([name for name in ("group", "failure_mode") if name in fits.columns]):
        _print_sample(sample.to_dicts())
    say(f"Ranges are two-sided {100 * level:g}% bounds. * Beyond the greatest age. --format json gives all digits.")


def _print_sample(fits: list[Row]) -> None:
    first = fits[0]
    name = ", ".join(filter(None, (first["group"], first.get("failure_mode") and f"mode {first['failure_mode']}")))
    title = f"{counted(first['failures'], 'failure')} in {counted(first['lives'], 'life', 'lives')}"
    if first["rejected_rows"]:
        title += f"; {counted(first['rejected_rows'], 'rejected row')} left out"
    say(f"{name}: {title}" if name else title)
    for sentence in laws.describe(fits, unit=""):
        say(sentence)
    if fitted := [fit for fit in fits if fit["status"] == "ok"]:
        say()
        print_table(["distribution", *_FIGURES, "log_likelihood", "fit_verdict"], list(map(_cells, fitted)))
        for fit in fits:
            if fit["status"] != "ok":
                say(f"{fit['distribution']}: no fit, {because(fit['status'])} ({fit['status']}).")
    else:
        say(f"Status: {first['status']}.")
    say()


def _cells(fit: Row) -> list[object]:
    figures = (
        "" if fit[name] is None else f"{column(fit, name)}{'*' if fit.get(f'{name}_is_beyond_data') else ''}"
        for name in _FIGURES
    )
    cells = [fit["distribution"] + (" (chosen)" if fit["chosen"] else ""), *figures]
    if fit["scale"] > _FAR * fit["last_age"]:
        cells[2] = "far beyond the data"
    if fit["shape_lower"] in (None, fit["shape"]):
        cells[1] = f"{fit['shape']:g}"
    return [*cells, fit["log_likelihood"], fit["fit_verdict"]]
