"""Say what is amiss in how the records arrived: rejected rows, silent sources, versions that contradict."""

from collections.abc import Iterator
from datetime import date

from failflow.transforms.counting.inspection import Inspection
from failflow.transforms.notice import Notice
from failflow.wording import counted, listed

# A source is silent when its newest record is older than this many of its longest earlier pauses, and than a week.
_PAUSES_TO_SILENCE = 2
_LEAST_SILENT_DAYS = 7
_LEAST_DAYS_WITH_RECORDS = 8


class Arrivals(Inspection):
    def rejections(self) -> Iterator[Notice]:
        # Superseded rows stay in the divisor, or an old file would be judged by its few leftovers.
        files = self.rows(
            """with rejections as (
                select file_id, count(*) as rejected, arg_min(concat('line ', line, ': ', reason), row_id) as reason
                from counted.rows join sheet_places using (sheet_id) where outcome = 'rejected' group by file_id, rule
            ),
            totals as (
                select file_id, file, is_in_inbox, count(*) as total
                from counted.rows join sheet_places using (sheet_id) group by all
            )
            select is_in_inbox, file, sum(rejected), total, arg_max(reason, (rejected, reason))
            from rejections join totals using (file_id)
            group by file_id, is_in_inbox, file, total having sum(rejected) > ? * total order by file_id""",
            self.settings.checks.rejected_share,
        )
        for _, file, rejected, total, reason in (row for row in files if row[0]):
            yield Notice(
                "warning",
                "rejected-rows",
                f"{file}: {rejected:,} of {counted(total, 'row')} ({rejected / total:.1%}) are rejected and do not "
                f"count. The most common reason, as on {reason}",
            )
        # These are of another kind, since what has left the inbox must not fail every later run.
        if earlier := [
            f"{file} ({rejected:,} of {total:,})" for is_here, file, rejected, total, _ in files if not is_here
        ]:
            message = f"Many rows of files loaded earlier are still rejected: {listed(earlier)}. See rejected_rows."
            yield Notice("warning", "rejected-earlier", message)

    def silence(self, as_of: date) -> Iterator[Notice]:
        for kind, source, file, last, pause in self.rows(
            """with days as (
                select kind, source, date, file from (
                    select kind, source, date, arg_max(sheet_id, row_id) as sheet_id
                    from dated anti join (from fates where outcome = 'rejected') using (row_id)
                    where date <= $1 group by all
                ) join sheet_places using (sheet_id)
            ),
            pauses as (
                select *, date - lag(date) over (partition by kind, source order by date) as pause from days
                qualify row_number() over (partition by kind, source order by date desc) <= 400
            )
            select kind, source, arg_max(file, date), max(date), max(pause) from pauses
            group by kind, source having count(*) >= $2 and $1 - max(date) > greatest($3 * max(pause), $4)
            order by kind, source""",
            as_of,
            _LEAST_DAYS_WITH_RECORDS,
            _PAUSES_TO_SILENCE,
            _LEAST_SILENT_DAYS,
        ):
            name = f"The {kind}" if source is None else f"The {kind} of [[sources]] block {source}"
            effect = " Rates are understated if an export is missing." if kind in ("claims", "repairs") else ""
            yield Notice(
                "warning",
                "silent-source",
                f"{name} ({file}) stop on {last}, {counted((as_of - last).days, 'day')} before the end of the run; "
                f"their longest recent pause was {counted(pause, 'day')}.{effect}",
            )

    def versions(self) -> Iterator[Notice]:
        for file, repeats in self.rows(
            """select file, count(*) from counted.rows join sheet_places using (sheet_id)
            where rule = 'repeated-identifier' and is_latest and kind <> 'readings' group by file order by file"""
        ):
            message = f"{file}: {counted(repeats, 'row')} gave way to a later line with the same identifier."
            yield Notice("note", "repeated-identifier", message)
        # A rolling export drops its oldest rows. One that vanished from among the others was edited or deleted.
        for file, left in self.rows(
            """with versions as (
                select series as file, is_latest, outcome, rule, date
                from counted.rows join sheet_places using (sheet_id)
                left join (select row_id, date from dated) using (row_id)
                where series in (select series from sheet_places where not is_latest) and rows.kind is not null
            ),
            latest as (select file, min(date) as first_date from versions where is_latest group by file)
            select file, count(*) filter (outcome <> 'superseded' and coalesce(date > first_date, true)) as vanished
            from versions join latest using (file) where not is_latest and outcome <> 'filtered'
            group by file having vanished > 0 and count(*) > vanished order by file"""
        ):
            yield Notice(
                "warning",
                "vanished-rows",
                f"{file}: {counted(left, 'row')} of an earlier version no longer in the file still "
                f"{'stands' if left == 1 else 'stand'}. If they were corrected or deleted on purpose, run "
                f"`failflow forget --earlier {file}`, or set complete = true on its source.",
            )

    def replacements(self) -> Iterator[Notice]:
        for kind, identifier in (("claims", "claim_id"), ("repairs", "repair_id")):
            if names := self.names(
                f"""select distinct old.{identifier} from staged.superseded as link
                join staged.{kind} as old using (row_id) join staged.{kind} as new on new.row_id = link.by_row_id
                where old.unit_id <> new.unit_id order by all"""
            ):
                yield Notice(
                    "warning",
                    f"reused-{identifier.replace('_', '-')}",
                    f"A later row with the same {identifier} names another unit, and only it counts: {listed(names)}. "
                    f"If numbers repeat between depots or years, make {identifier} unique with derive.",
                )
        if names := self.names(
            """select distinct old.unit_id from staged.superseded as link
            join staged.units as old using (row_id) join staged.units as new on new.row_id = link.by_row_id
            where (old.retired_date is not null and new.retired_date is null)
                or (old.product is not null and new.product is null)
            order by all"""
        ):
            yield Notice(
                "warning",
                "register-lost-values",
                f"A later row of the register lacks the retired_date or product that an earlier one had, and replaces "
                f"it whole: {listed(names)}. If its export lacks the column, withdraw it with `failflow forget`.",
            )
        for kind, identifier, moment in (
            ("claims", "claim_id", "failure_date"),
            ("repairs", "repair_id", "started_at"),
        ):
            [(may_overlap,)] = self.rows(
                f"select min(file_id) < max(file_id) and count({identifier}) < count(*) from staged.{kind}"
            )
            if may_overlap and (
                names := self.names(
                    f"""select concat(unit_id, ' on ', {moment}::date) from staged.{kind} anti join fates using (row_id)
                    group by unit_id, {moment}, component, position, description
                    having min(file_id) < max(file_id) and count({identifier}) < count(*) order by all"""
                )
            ):
                yield Notice(
                    "warning",
                    f"look-alike-{kind}",
                    f"Two files hold {kind} of one item and date that differ in another value, and both load: "
                    f"{listed(names)}. If the later ones are corrections, give the rows a {identifier}.",
                )
