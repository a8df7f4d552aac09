"""One cohort's results in words, and the words for statuses and methods."""

from failflow.reports.figures import as_given, column, estimate, expected_count, month_name, percent, rounded
from failflow.reports.results import Row
from failflow.wording import counted

_CAUSES = {
    "no-exposure": "no usage was observed",
    "no-failures": "nothing has failed",
    "no-lives": "no life was observed",
    "unknown-ages": "the parts' ages are unknown",
    "no-maximum": "all failures lie at or next to the greatest age",
    "shape-runs-to-zero": "the likelihood keeps rising as the shape falls to 0",
    "scale-out-of-range": "the scale is beyond any usable number",
    "not-converged": "the search for a fit did not finish",
    "too-few-failures": "failures are too few",
    "no-plateau": "nothing shows that some items never fail",
    "no-fit": "no Weibull law could be fitted",
    "no-costs": "the cost of a failure or of a renewal is unknown",
    "cost-not-positive": "a cost is zero or negative",
    "models-disagree": "the two-cause models disagree",
    "out-of-range": "the answer is beyond any usable number",
    "wear-out-not-shown": "wear-out is not shown",
    "no-wear-out": "there is no wear-out",
    "preventive-not-cheaper": "a renewal costs as much as a failure",
    "negligible-saving": "no interval saves enough to matter",
    "no-complete-month": "no complete month was observed",
    "no-future-exposure": "no unit is still observed",
    "short-history": "the history is short",
    "few-failures": "failures are few",
    "no-spread": "all values are equal",
    "no-overlap": "the two sides were never at risk at the same age",
    "not-yet-reported": "too few of the claims since the date have come in",
    "no-reported-date": "the claims have no reported_date",
    "few-reports": "too few claims have a reported_date",
    "too-early": "too few of its claims have come in",
    "no-cost": "some claims have no known cost",
    "no-warranty": "no unit has a warranty",
    "no-warranty-end": "no warranty has a known end",
    "few-months": "there are too few production months",
    "few-units": "units are too few",
    "too-few-units": "units are too few",
    "too-few-values": "values are too few",
    "no-forecast": "there is no forecast",
    "stale-forecast": "the forecast is not current",
    "already-not-met": "the target is already missed",
    "ages-unknown": "the parts' ages are unknown",
    "no-repairs": "no part ran on after a failure",
    "no-repeat-failures": "no repaired part failed again",
    "late-entry": "too few parts were seen from new",
    "q-not-identified": "the records fit any effect of a repair",
    "q-at-limit": "repairs seem to add more age than the model allows",
    "too-few-readings": "readings are too few",
    "no-readings": "nothing was measured",
    "no-wear-shown": "the readings do not rise with use",
    "no-wear-limit": "the catalogue has no wear_limit above 0",
    "no-lead-time": "the catalogue has no lead_time_days",
    "never-replaced": "the part is repaired, and none has been replaced",
    "no-register": "with no register of units a period's usage is not known",
    "records-stop": "some records of failures stop early",
    "units-differ": "the parts differ too much among themselves",
}
ALERT_KINDS = {
    "rate-rise": "rising rate",
    "bad-batch": "bad production month",
    "bad-unit": "unit that keeps failing",
    "target-at-risk": "target at risk",
}
_NAMES = {
    "weibull": "Weibull",
    "weibayes": "Weibayes",
    "defective-weibull": "Weibull for a defective share",
    "log-logistic": "log-logistic",
    "holt-winters-squared-error": "Holt-Winters",
    "holt-winters-kaplan-meier": "Holt-Winters, Kaplan-Meier tuning",
    "holt-winters-damped-squared-error": "damped Holt-Winters",
    "holt-winters-damped-kaplan-meier": "damped Holt-Winters, Kaplan-Meier tuning",
    "holt-winters-additive-squared-error": "additive Holt-Winters",
    "holt-winters-additive-kaplan-meier": "additive Holt-Winters, Kaplan-Meier tuning",
    "ageing-seasonal": "ageing with a season",
    "kijima-1": "Kijima I",
    "kijima-2": "Kijima II",
    "two-cause-independent": "two independent causes",
    "age-replacement-lognormal": "age replacement, lognormal law",
    "chi-square": "chi-square",
    "adjusted-likelihood-ratio": "adjusted likelihood-ratio",
    "kaplan-meier": "Kaplan-Meier",
    "poisson": "Poisson",
    "unit-robust": "unit-robust",
}


def because(status: str) -> str:
    return f"because {_CAUSES.get(status, f'of the status {status}')}"


def named(method: str) -> str:
    return _NAMES.get(method, method.replace("-", " "))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def not_run(step: str) -> str:
    return f"The {step} step was not run."


def mtbf(row: Row, unit: str) -> str:
    if row["mtbf_lower"] is None:
        return f"cannot tell the MTBF, {because(row['status'])}"
    if row["mtbf"] is None:
        return f"MTBF at least {least_mtbf(row)} {unit}, with no failure in {counted(row['units'], 'unit')}"
    figure = column(row, "mtbf", apart_from=row["target_mtbf"]).told(unit)
    return f"MTBF {figure} from {counted(row['failures'], 'failure')} in {counted(row['units'], 'unit')}"


def least_mtbf(row: Row) -> str:
    return estimate(row["mtbf_lower"], None, None, apart_from=row["target_mtbf"]).value


def mttr(row: Row) -> str:
    figure = column(row, "mttr_hours", apart_from=row["target_mttr_hours"]).told("h")
    return f"mean repair time {figure} from {counted(row['timed_repairs'], 'repair')}"


def shape(fit: Row) -> str:
    return f"Weibull shape {column(fit, 'shape', apart_from=1)} from {_sample(fit)}"


def shows_wear_out(fit: Row) -> bool:
    return fit["status"] == "ok" and fit["shape_lower"] > 1


def shows_early_failures(fit: Row) -> bool:
    return fit["status"] == "ok" and fit["shape_upper"] is not None and fit["shape_upper"] < 1


def lacks_young_lives(fit: Row) -> bool:
    """With late entry the data fix the failure rate at the ages seen, but not how many failed before them."""
    return bool(fit.get("curve_caveat")) or (fit.get("first_entry_age") or 0) > (fit["last_age"] or 0) / 10


def defective(fit: Row) -> str:
    share = column(fit, "defective_share", times=100)
    return f"About {share.value}% are defective ({share.bounds}); the others show no failures so far."


def nearest_law(fit: Row) -> str:
    size = f", whose failure rate is typically off by {percent(fit['misfit'])}" if fit["misfit"] else ""
    return f"the {named(fit['distribution'])} law{size}"


def interval(advice: Row, unit: str) -> str:
    # The cost is flat near its minimum, so a third digit would claim too much.
    return f"{rounded(advice['service_interval'], 2)} {unit}"


def interval_range(advice: Row) -> str:
    """The best intervals at the shape's two bounds."""
    ends = [advice["interval_at_shape_lower"], advice["interval_at_shape_upper"]]
    if None in ends:
        return "no interval pays at a bound of the shape"
    if all(abs(end / advice["service_interval"] - 1) < 0.05 for end in ends):
        return "the shape's bounds move the interval by under 5%"
    low, high = (rounded(end, 2) for end in sorted(ends))
    return f"the shape's bounds move the interval to {low if low == high else f'{low} and {high}'}"


def saving_bounds(advice: Row, name: str) -> str:
    lower, upper = advice[f"{name}_lower"], advice[f"{name}_upper"]
    return "" if lower is None or upper is None else f"{percent(lower)} to {percent(upper)}"


def saving(advice: Row, name: str) -> str:
    return percent(advice[name]) + (f" ({bounds})" if (bounds := saving_bounds(advice, name)) else "")


def is_change_shown(advice: Row) -> bool:
    return (advice["saving_against_current_lower"] or 0) > 0


def advised(advice: Row, unit: str) -> str:
    if advice["policy"] is None:
        return f"cannot tell whether renewal pays, {because(advice['status'])}"
    if advice["policy"] != "preventive":
        text = f"run to failure, {because(advice['reason'])}"
        if advice["current_service_interval"] and not is_change_shown(advice):
            text += "; but the records do not show that dropping today's interval would pay"
        elif advice["current_service_interval"]:
            text += f"; that saves {saving(advice, 'saving_against_current')} against today's interval"
        return text
    today = advice["current_service_interval"]
    text = f"renew at {interval(advice, unit)} (today: {f'{as_given(today)} {unit}' if today else 'no interval'})"
    if advice["saving"] is None:
        text += "; the part is repaired in between, and none has run longer, so no saving can be stated"
    else:
        text += f" to save {saving(advice, 'saving')} against running to failure"
        text += f" up to {rounded(advice['saving_horizon'], 2)} {unit}" if advice["saving_horizon"] else ""
    if advice["saving_against_current"] is not None:
        text += f", and {saving(advice, 'saving_against_current')} against today"
    text += f". This rests on {counted(advice['failures'], 'failure')}; {interval_range(advice)}"
    return text + (". No part has yet reached that age" if advice["is_extrapolated"] else "")


def count_bounds(month: Row) -> str:
    return f"{month['lower']:,.0f} to {month['upper']:,.0f}"


def forecast(months: list[Row]) -> str:
    known = [month for month in months if month["failures"] is not None]
    if not known:
        return f"Cannot tell, {because(months[0]['status'])}."
    counts = ", ".join(
        f"{expected_count(month['failures'])} ({count_bounds(month)}) in {month_name(month['month'])}"
        for month in known
    )
    first = known[0]
    why = "chosen by a backtest" if first["reason"] == "backtest" else because(first["reason"])
    shift = f" It follows a step in the rate in {month_name(first['shifted_since'])}." if first["shifted_since"] else ""
    return (
        f"Expected failures: {counts}. {capital(named(first['method']))} on "
        f"{counted(first['months_used'], 'month')}, {why}.{shift}"
    )


def trend(row: Row) -> str:
    """What a rejected constant rate means for the MTBF. Empty where none is rejected."""
    verb = {"rising": "rises", "falling": "falls"}.get(row["trend"])
    return f" The rate {verb} with age, so this MTBF is only a past average." if verb else ""


def misfit(weibull: Row | None) -> str:
    """A caveat for whatever rests on the Weibull law."""
    is_rejected = weibull and weibull["fit_verdict"] == "does-not-fit"
    return " A test of fit rejects the Weibull law, so this is only a rough guide." if is_rejected else ""


def _sample(fit: Row) -> str:
    return f"{counted(fit['failures'], 'failure')} in {counted(fit['lives'], 'life', 'lives')}"
