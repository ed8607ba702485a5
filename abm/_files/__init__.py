"""Reading users' text, numbers, tables, dates and series, and writing files safely."""

from typing import TYPE_CHECKING

from abm._base import lazy_exports

if TYPE_CHECKING:
    from abm._files.networks.census import read_census
    from abm._files.networks.columns import Columns
    from abm._files.networks.edge_lists import find_ends, read_edges
    from abm._files.networks.people import find_membership, find_person, read_people
    from abm._files.series.headings import time_kind
    from abm._files.series.options import NoValues, SeriesOptions
    from abm._files.series.reading import read_series
    from abm._files.series.transforms import iso_date, show_time
    from abm._files.tables.cells import is_heading, is_missing, plain, words
    from abm._files.tables.dates import is_date, is_partial_date
    from abm._files.tables.numerals import counted_once, is_number, read_numbers
    from abm._files.tables.opening import read_table
    from abm._files.tables.table import Table
    from abm._files.tables.totals import chance_of_sum, find_totals, hints_at_total, is_total_name
    from abm._files.text import read_text
    from abm._files.writing import check_output, written_whole
else:
    __getattr__, __dir__ = lazy_exports(__name__)
