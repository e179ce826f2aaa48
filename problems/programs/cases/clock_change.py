"""Days of 23 or 25 hours in a long table, which do not fit a program of 24."""

from collections import Counter

from inferopt.problems.support.names import some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Table
from inferopt.problems.tables.dates import has_date, is_serial_date

_HOURS = 24


def without_clock_changes(table: Table, is_to_decide: bool = False) -> Table:
    """Leave out the dates that have one hour's rows more or fewer than the table's whole days.

    In a table that `is_to_decide` on, such a day would get no plan, and so is an error.
    """
    ids = table.text("instance")
    counts = Counter(ids)
    whole_days = Counter(count for count in counts.values() if count % _HOURS == 0)
    if not whole_days:
        return table
    usual = whole_days.most_common(1)[0][0]
    odd = [
        day
        for day, count in counts.items()
        if abs(count - usual) == usual // _HOURS and (has_date(day) or is_serial_date(day))
    ]
    if not odd or len(odd) > whole_days[usual]:
        return table
    if is_to_decide:
        raise table.error(
            ids.index(odd[0]),
            "instance",
            f"{odd[0]} has rows for 23 or 25 hours, as when the clocks change, and the model has "
            "24. Add or delete that hour's rows",
        )
    note_once(
        "Days with rows for 23 or 25 hours, as when the clocks change, do not fit the model and "
        f"are left out: {some_of(odd)}."
    )
    left_out = set(odd)
    return table.with_rows([index for index, day in enumerate(ids) if day not in left_out])
