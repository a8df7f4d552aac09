"""A cohort's life law from the warehouse, with the edge of its confidence region."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from failflow.flows.studies.inputs import LawInput
from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.life import Law, fit_weibull
from failflow.models.uncertainty import Uncertain, law_contour
from failflow.reports import sentences
from failflow.reports.figures import column
from failflow.reports.results import Row
from failflow.wording import counted, listed

LAW_COLUMNS = tuple(f"{name}{end}" for name in ("shape", "scale") for end in ("", "_lower", "_upper"))
_LIVES = """select entry_age::double as entry_age, lives.age::double as age, failed, count::double as count,
    is_original, lives.cause is not distinct from 'human' as is_human, lower(trim(failure_mode)) as failure_mode
from counted.lives left join (select failure_id, failure_mode from counted.failures) using (failure_id)
where is_age_known and cohort_id = ? order by all"""


@dataclass(frozen=True, eq=False)
class Life(Uncertain[Law]):
    """``shape_bounds`` are those of the Weibull fit, and ``last_age`` the greatest age that it saw."""

    shape_bounds: tuple[float, float] = (np.nan, np.nan)
    last_age: float = np.inf
    mean_exposure: float = np.nan  # For each failure.


def read_lives(links: Links, cohort: Row) -> pl.DataFrame:
    return links.connection.sql(_LIVES, params=[cohort["cohort_id"]]).pl()


def stored_life(distribution: str | None, links: Links, key: Key, cohort: Row) -> tuple[Life, Row, str]:
    fits, name = links.results(key, "life_fits", "life", cohort), cohort["name"]
    chosen = next((row for row in fits if row["chosen"]), None)
    by_name = {row["distribution"]: row for row in fits}
    fit = by_name.get(distribution) if distribution else chosen or by_name.get("weibull")
    if distribution == "weibull" and fit and fit["status"] != "ok" and chosen and chosen["distribution"] == "weibayes":
        fit = chosen
    if fit is None or fit["status"] != "ok":
        reason = sentences.because(fit["status"]) if fit else "because that law is never fitted"
        remedy = 'Type the law, or plan with constant_rate = "upper-bound".'
        raise Refusal(
            key, f"{name} has no usable {sentences.named(distribution or 'life')} fit, {reason}", remedy, "no-estimate"
        )
    # A law that was picked from several is less sure than its own bounds say, so all that are as likely count.
    height = fit["log_likelihood"] or 0
    rivals = (
        []
        if distribution
        else [row for row in fits if row["status"] == "ok" and (row["log_likelihood"] or -np.inf) >= height - 1e-6]
    )
    lives = read_lives(links, cohort)
    edge = [
        point
        for row in {row["distribution"]: row for row in (fit, *rivals)}.values()
        for point in _edge(row, lives, links.level)
    ]
    if fit["distribution"] == "exponential" and not distribution and by_name["weibull"]["status"] != "ok":
        edge.append(None)
    links.caveats += _doubts(name, fit, chosen, links.costs(cohort)["is_repaired"])
    others = [sentences.named(row["distribution"]) for row in rivals if row["distribution"] != fit["distribution"]]
    # Whichever law was chosen, the Weibull shape says whether wear-out is shown.
    by_shape = fit if distribution == "exponential" or by_name["weibull"]["status"] != "ok" else by_name["weibull"]
    return _life(fit, edge, lives, by_shape), fit | {"rivals": others}, "life_fits"


def _doubts(name: str, fit: Row, chosen: Row | None, is_repaired: bool) -> Iterator[str]:
    if fit["fit_verdict"] == "does-not-fit":
        law = sentences.named(fit["distribution"])
        yield f"A test of fit rejects the {law} law for {name}, so this is only a rough guide."
    if fit["fit_verdict"] == "too-few-failures":
        yield f"{name} has too few failures to test its law."
    if fit["is_approximate"]:
        yield f"The lives of {name} are approximate, since some records name no position."
    if sentences.lacks_young_lives(fit):
        yield f"No part of {name} was seen while young, so the law's early ages are a guess."
    if fit["distribution"] == "weibayes":
        yield f"The shape for {name} is assumed, and the range leaves out its uncertainty."
    if is_repaired:
        yield f"Most failures of {name} are repaired. Its law is that of a part's first failure."
    if chosen and chosen["distribution"] not in (fit["distribution"], "exponential"):
        yield f"For {name}, life_fits prefers another law: {sentences.named(chosen['distribution'])}."


def subset_life(given: LawInput, strict: bool, links: Links, key: Key, cohort: Row) -> tuple[Life, Row, str]:
    """The Weibull law of some of the lives or failures. Other failures are suspensions."""
    lives, which = read_lives(links, cohort), []
    if given.parts not in (None, "all"):
        lives = lives.filter(pl.col("is_original") == (given.parts == "original"))
        which.append(f"{given.parts} parts")
    if given.cause not in (None, "any"):
        lives = lives.with_columns(pl.col("failed") & (pl.col("is_human") == (given.cause == "human")))
        which.append(f"{given.cause} causes")
    if given.failure_mode:
        if (mode := given.failure_mode.strip().lower()) not in (
            modes := lives["failure_mode"].drop_nulls().unique().sort()
        ):
            remedy = f"Its modes are {listed(modes.to_list(), 10) or 'not recorded'}."
            raise Refusal(key, f"no life of {cohort['name']} ended by {given.failure_mode!r}", remedy, "no-estimate")
        lives = lives.with_columns(pl.col("failed") & pl.col("failure_mode").eq_missing(mode))
        which.append(f"the mode {mode}")
    level = (1 + links.level) / 2 if strict else links.level
    found = fit_weibull(lives["age"], lives["failed"], entry_age=lives["entry_age"], count=lives["count"], level=level)
    fit = {name: getattr(found, name)[0].item() for name in (*LAW_COLUMNS, "failures", "lives", "last_age", "status")}
    fit |= {"distribution": "weibull", "defective_share": None}
    if fit["status"] != "ok":
        cause = f"{cohort['name']} has no Weibull fit for {' and '.join(which)}, {sentences.because(fit['status'])}"
        raise Refusal(key, cause, "Type the law, or leave this one out.", "no-estimate")
    origin = f"lives ({', '.join(which)}{f'; {100 * level:g}% bounds' if strict else ''})"
    return _life(fit, _edge(fit, lives, links.level), lives, fit), fit, origin


def _law(fit: Row, scale: str = "scale") -> Law:
    distribution = "weibull" if fit["distribution"] == "weibayes" else fit["distribution"]
    return Law(fit["shape"], fit[scale], distribution, fit["defective_share"] or 1.0)


def _life(fit: Row, edge: list[Law | None], lives: pl.DataFrame, by_shape: Row) -> Life:
    bounds = (by_shape["shape_lower"] or 0, by_shape["shape_upper"] or np.inf)
    if by_shape["distribution"] in ("exponential", "weibayes"):
        bounds = (by_shape["shape"], by_shape["shape"])
    exposure = lives.select(((pl.col("age") - pl.col("entry_age")) * pl.col("count")).sum()).item()
    return Life(_law(fit), tuple(edge), bounds, fit["last_age"], exposure / max(fit["failures"], 1))


def _edge(fit: Row, lives: pl.DataFrame, level: float) -> list[Law | None]:
    if fit["distribution"] in ("exponential", "weibayes"):
        return [_law(fit, end) if fit[end] else None for end in ("scale_lower", "scale_upper")]
    columns = {name: lives[name].to_numpy() for name in ("age", "failed", "entry_age", "count")}
    return list(law_contour(_law(fit), **columns, level=level))


def described(fit: Row, unit: str) -> str:
    shape = "" if fit["distribution"] == "exponential" else f"shape {column(fit, 'shape')}, "
    rivals = f"; ranges also cover laws that fit as well ({listed(fit['rivals'])})" if fit.get("rivals") else ""
    share = f", defective share {column(fit, 'defective_share')}" if fit["defective_share"] else ""
    return (
        f"{sentences.named(fit['distribution'])} law with {shape}scale {column(fit, 'scale').told(unit)}{share}, "
        f"from {counted(fit['failures'], 'failure')} in {counted(fit['lives'], 'life', 'lives')}{rivals}"
    )
