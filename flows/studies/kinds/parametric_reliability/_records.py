"""What the warehouse supplies: completed missions, and wear as a parameter."""

import math

import polars as pl
from scipy.special import ndtri

from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.stored_lives import read_lives
from failflow.models.margins import Parameter
from failflow.reports.figures import column
from failflow.reports.results import Row
from failflow.reports.sentences import because
from failflow.wording import counted


def completed_missions(links: Links, name: str, mission: float) -> tuple[int, int]:
    """Trials and failures. A life seen from new is a trial once it has failed or reached the mission's age."""
    cohort = links.cohort("records", name)
    if not cohort["has_items"]:
        cause = f"{cohort['name']} is an assembly, which has no lives"
        raise Refusal("records", cause, "Name one of its parts.", "no-estimate")
    lives = read_lives(links, cohort)
    has_failed = pl.col("failed") & (pl.col("age") <= mission)
    ended = lives.filter(pl.col("entry_age") == 0, has_failed | (pl.col("age") >= mission))
    whole, trials, failures = (int(rows["count"].sum()) for rows in (lives, ended, ended.filter(has_failed)))
    if not trials:
        cause = f"no life of {cohort['name']} was seen from new until it failed or reached the mission's age"
        raise Refusal("records", cause, "Shorten the mission, or type trials and failures.", "no-estimate")
    text = f"{counted(failures, 'failure')} in {counted(trials, 'life', 'lives')} with a known outcome"
    links.note_records(
        "records", cohort, "lives", text, trials, trials=trials, failures=failures, left_out=whole - trials
    )
    if whole > trials:
        links.caveats.append(
            f"Of the {whole:,} lives of {cohort['name']}, {whole - trials:,} were not seen from new or not up to the "
            "mission's age. They count as no success. The bound is too high if any was removed because it was "
            "about to fail."
        )
    links.caveats.append("The records' trials count recorded failures. A limit crossed without one goes unseen.")
    where = cohort["product"], cohort["component"]
    if links.rows("from lives where product = ? and component = ? and is_approximate limit 1", *where):
        links.caveats.append(f"The lives of {cohort['name']} are approximate, since some records name no position.")
    return trials, failures


def measured_wear(links: Links, key: Key, name: str, limit: float | None, mission: float) -> Parameter:
    cohort = links.cohort(key, name)
    fit: Row = next(iter(links.results(key, "wear_fits", "wear", cohort)), {"status": "no-readings"})
    name, remedy = cohort["name"], "Type mean, deviation, drift and drift_deviation."
    if fit["status"] != "ok":
        raise Refusal(key, f"{name} has no wear rate, {because(fit['status'])}", remedy, "no-estimate")
    if (limit := limit or fit["wear_limit"]) is None:
        raise Refusal(key, f"the catalogue has no wear_limit for {name}", "Give upper_limit.", "no-estimate")
    if not fit["starts_at_zero"]:
        raise Refusal(key, f"new parts of {name} show wear at once, and no start is stored", remedy, "no-estimate")
    if (found := log_wear(fit, limit, mission)) is None:
        raise Refusal(key, f"the readings of {name} do not tell how much its parts differ", remedy, "no-estimate")
    text = (
        f"wear rate {column(fit, 'wear_rate')} per {links.unit.removesuffix('s')}, from {counted(fit['parts'], 'part')}"
    )
    figures = {own: fit[own] for own in ("wear_rate", "wear_rate_lower", "wear_rate_upper", "rate_spread")}
    links.note_records(key, cohort, "wear_fits", text, fit["parts"], **figures, wear_limit=limit)
    links.caveats.append(
        f"Each part of {name} is taken to wear at a steady rate, lognormal between parts. Its bound is approximate."
    )
    if fit["bend"]:
        links.caveats.append(f"The wear of {name} {fit['bend']} with age, so a straight line errs.")
    return found


def log_wear(fit: Row, limit: float, mission: float) -> Parameter | None:
    """The logarithm of a new part's wear at the mission's end, from a row of `wear_fits`."""
    if not fit["rate_spread"] or fit["wear_rate_upper"] is None:
        return None
    # Noisy readings tell less than as many exact rates would: the mean by this share, and the spread by its square.
    error = (fit["wear_rate_upper"] - fit["wear_rate"]) / ndtri((1 + fit["level"]) / 2)
    share = min((fit["rate_spread"] / error) ** 2 / fit["parts"], 1)
    if (size := min(fit["parts"] * share**2, 100_000)) < 2:
        return None
    variance = math.log1p((fit["rate_spread"] / fit["wear_rate"]) ** 2)
    mean = math.log(fit["wear_rate"] * mission) - variance / 2
    return Parameter(mean, math.sqrt(variance), upper_limit=math.log(limit), sample_size=size)
