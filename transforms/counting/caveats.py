"""Say what the counting had to assume, and what it could not count."""

from collections.abc import Iterator
from datetime import date

from duckdb import DuckDBPyConnection

from failflow.settings import Settings
from failflow.transforms.counting.arrivals import Arrivals
from failflow.transforms.counting.inspection import Inspection
from failflow.transforms.notice import Notice
from failflow.transforms.staging.stage import Staged
from failflow.wording import counted, listed

_LONG_REPAIR_HOURS = 180 * 24
_FLAG_MEANINGS = {
    "claim-not-found": "with a claim_id that no loaded claim has",
    "finished-before-start": "with a repair that finishes before it starts",
    "finished-in-future": "with a repair that finishes in the future",
    "meter-conflict": "with a meter in small conflict with the readings",
    "meter-not-new": "with a meter far from 0 on the in-service date",
    "mistyped-meter": "with a meter far from the readings",
    "mistyped-reading": "with a mistyped reading",
    "other-part": "with a repair of another part than its claim's",
    "parent-loop": "in a loop of parents",
    "product-without-units": "in the catalogue for a product that has no units",
    "replaced-meter": "where a meter was replaced",
    "unknown-code": "with a code that is not translated",
    "unreadable-value": "with an unreadable value, left blank",
}


def find_caveats(connection: DuckDBPyConnection, staged: Staged, settings: Settings, as_of: date) -> list[Notice]:
    arrivals, caveats = Arrivals(connection, settings), _Caveats(connection, settings)
    return [
        *arrivals.rejections(),
        *arrivals.silence(as_of),
        *arrivals.versions(),
        *arrivals.replacements(),
        *caveats.register(staged),
        *caveats.usage(),
        *caveats.items(),
        *caveats.failures(staged),
        *caveats.factors(),
        *caveats.flags(),
    ]


class _Caveats(Inspection):
    def register(self, staged: Staged) -> Iterator[Notice]:
        if "units" not in staged.kinds_present:
            yield Notice(
                "warning",
                "no-register",
                "There is no register of units, so units that never failed are unseen and rates are overstated. Each "
                "unit is observed from its first record through its last, and its age is unknown. Add inbox/units.csv.",
            )
        # The days from which spreadsheets and databases count, which they also write for "unknown".
        if days := self.rows(
            """select entry_date, count(*) from counted.units
            where entry_date in ('1753-01-01', '1899-12-30', '1899-12-31', '1900-01-01', '1904-01-01', '1970-01-01')
                and entry_date is distinct from getvariable('records_from')
            group by entry_date order by entry_date"""
        ):
            found = listed([f"{day} ({counted(units, 'unit')})" for day, units in days])
            message = f"Units are observed from {found}. If that stands for an unknown date, rates are understated."
            yield Notice("warning", "placeholder-dates", message)
        if products := self.names("from products except select product from counted.cohorts order by product"):
            yield Notice(
                "warning",
                "product-without-cohort",
                f"No component is known for {counted(len(products), 'product')}, so there are no figures for "
                f"{listed(products, 50)}. List their components in a catalogue.",
            )
        if products := self.names("select product from register except from products order by product"):
            message = f"No unit of {listed(products)} has a meter reading, so they have no figures. Add readings."
            yield Notice("warning", "no-usage", message)

    def usage(self) -> Iterator[Notice]:
        units = dict(self.rows("select usage_source, count(*) from counted.units group by usage_source"))
        total = sum(units.values())
        if assumed := units.get("product-median"):
            yield Notice(
                "warning" if assumed > total / 5 else "note",
                "assumed-pace",
                f"{assumed:,} of {counted(total, 'unit')} have no meter reading and take their product's median pace.",
            )
        if "undated-meters" in units:
            yield Notice(
                "warning",
                "undated-meters",
                "No meter has a date, so each unit's last measured usage stands for its end. Figures in usage hold; "
                "those by month or day do not, and wear gets no dates. Add a date to the measurements.",
            )
        if names := self.names(
            """with paced as (
                select *, pace > 5 * quantile_disc(pace, 0.5) over (partition by product) as is_fast from counted.units
            )
            select unit_id from paced
            qualify is_fast and exit_age - entry_age > 0.02 * sum(exit_age - entry_age) over (partition by product)
            order by unit_id"""
        ):
            yield Notice(
                "warning",
                "fast-units",
                f"These units run at over five times their product's median pace, and each holds over 2% of its "
                f"exposure: {listed(names)}. Check their meters.",
            )
        if by_events := units.get("event-meters"):
            message = (
                f"{by_events:,} of {counted(total, 'unit')} have no readings, and use the meters on other records."
            )
            yield Notice("note", "event-meters", message)
        if "calendar" in units and self.rows(
            "select 1 from counted.readings union all select 1 from events where meter > 0 limit 1"
        ):
            message = 'The records show meters, but ages are in calendar days. To use them, set usage_unit, e.g. "km".'
            yield Notice("note", "meters-unused", message)
        if "calendar" in units and self.rows(
            """select 1 from register anti join paces using (unit_key)
            where warranty_usage is not null and getvariable('claims_stop_with_warranty') limit 1"""
        ):
            message = "Some units have a warranty_usage and no meter to hold it against, so it is read as days."
            yield Notice("warning", "warranty-in-days", message)

    def items(self) -> Iterator[Notice]:
        cohorts = (
            "select concat(product, '/', component) from counted.cohorts where cohort_id in ({}) order by cohort_id"
        )
        surplus = "select cohort_id from named_positions anti join counted.positions using (cohort_id, slot)"
        if names := self.names(cohorts.format(surplus)):
            yield Notice(
                "warning",
                "more-positions-than-items",
                f"Records name more positions than a unit holds of {listed(names)}. Exposure follows the quantity: "
                "give the right one in the catalogue, or correct the positions.",
            )
        if names := self.names(cohorts.format("select cohort_id from counted.cohort_lives where is_approximate")):
            yield Notice(
                "note",
                "approximate-lives",
                f"Positions are unknown in some records of {listed(names)}. Their rates are exact; for lives each "
                "such record goes to a position drawn at random, which understates wear-out.",
            )
        same_day = "select cohort_id from counted.lives where failed and not is_original and start_date = end_date"
        if names := self.names(cohorts.format(same_day)):
            yield Notice(
                "note",
                "failed-when-fitted",
                f"Some parts of {listed(names)} failed on the day they were fitted. Each lived half a day, which "
                "lowers the Weibull shape: check that these are not one repair entered twice.",
            )
        [(unknown,)] = self.rows("select sum(count) from counted.lives where not is_age_known")
        if unknown and self.rows("select 1 from counted.units where is_age_known limit 1"):
            yield Notice(
                "note",
                "unknown-ages",
                f"{counted(unknown, 'part')} in service before records_from may have been replaced unseen, and count "
                "in rates but not in life fits. If they were the original parts, set original_parts = true.",
            )

    def failures(self, staged: Staged) -> Iterator[Notice]:
        if not staged.kinds_present & {"claims", "repairs"}:
            message = "No file of claims or repairs is loaded, so every figure assumes that nothing has failed."
            yield Notice("warning", "no-failure-records", message)
        [(by_identifier, by_date)] = self.rows(
            """select count(*) filter (matched_by = 'claim_id'), count(*) filter (matched_by = 'date')
            from counted.failure_rows anti join fates using (row_id)"""
        )
        [(timed, whole_days, stated, longest, usual)] = self.rows(
            """select count(hours), count(*) filter (hours % 24 = 0 and started_at = started_at::date),
            count(action), max(hours), median(hours) from staged.repairs anti join fates using (row_id)"""
        )
        [(blank,)] = self.rows("select count(*) from counted.repairs where action is null and matched_by is null")
        [(merged,)] = self.rows("select coalesce(sum(merged), 0) from counted.failures")
        if by_identifier or by_date or merged:
            yield Notice(
                "note",
                "matched-and-merged",
                f"{counted(by_identifier, 'repair')} matched to a claim by claim_id and {by_date:,} by date; "
                f"{counted(merged, 'record')} merged into a failure of the same item and day.",
            )
        if blank and stated:
            message = f"{counted(blank, 'repair')} without an action and without a claim counted as failures."
            yield Notice("note", "blank-action", message)
        if timed and whole_days > timed / 2:
            message = "Most repairs have dates and no times, so repair hours are whole days and a same-day repair is 0."
            yield Notice("warning", "repair-times-in-days", message)
        if timed and longest > max(100 * usual, _LONG_REPAIR_HOURS):
            yield Notice(
                "warning",
                "long-repair",
                f"The longest repair took {longest / 24:,.0f} days, against a median of {usual:.3g} hours, and counts "
                "in the mean repair time. Check finished_at in the view repairs.",
            )
        if pairs := self._claimed_on_assembly():
            yield Notice(
                "warning",
                "assembly-and-part",
                f"{counted(pairs, 'repair')} of a part followed a claim on its assembly within 30 days, and each pair "
                "counts as two failures in the assembly's total. If they are one, give the repairs their claim_id.",
            )
        if statuses := self.rows(
            """select status, count(*) from counted.claims where status not in ('accepted', 'open')
            group by status order by count(*) desc, status"""
        ):
            found = listed([f"{status!r} ({claims:,})" for status, claims in statuses])
            yield Notice(
                # A single status cannot hide a rejection among acceptances.
                "warning" if self.rows("select count(distinct status) from staged.claims") > [(1,)] else "note",
                "unknown-status",
                f"Claims with these statuses count as failures: {found}. Translate them with codes.status.",
            )

    def _claimed_on_assembly(self) -> int:
        if not self.rows("from counted.cohorts where is_total and has_items limit 1"):
            return 0
        [(pairs,)] = self.rows(
            """select count(distinct parts.failure_id)
            from counted.failures as assemblies
            join (from counted.members where cohort_id <> member_id) as members using (cohort_id)
            join counted.failures as parts on parts.cohort_id = members.member_id
                and parts.unit_key = assemblies.unit_key
                and parts.failure_date - assemblies.failure_date between 0 and 30
            where assemblies.failure_id not in (select failure_id from counted.repairs where failure_id is not null)
                and parts.failure_id not in (select row_id from counted.claims)"""
        )
        return pairs

    def factors(self) -> Iterator[Notice]:
        for factor, values in self.rows(
            """select factor, count(distinct usual) from factors anti join counted.factor_labels using (factor)
            left join spellings using (factor) group by factor order by factor"""
        ):
            yield Notice(
                "warning",
                "not-compared",
                f"Nothing is compared by {factor}: it has {counted(values, 'value')} among the units and the "
                "failures, and needs 2 to 1,000.",
            )

    def flags(self) -> Iterator[Notice]:
        found = self.rows("select rule, count(distinct row_id) from counted.flags group by rule order by rule")
        if found:
            kinds = "; ".join(f"{rows:,} {_FLAG_MEANINGS[rule]}" for rule, rows in found)
            yield Notice("note", "flagged-rows", f"Rows that load with a flag (see the view flagged_rows): {kinds}.")
