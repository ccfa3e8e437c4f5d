"""The warehouse takes little room beyond its data."""

import pandas as pd
from store_samples import noise, run

from roundcast.project.location import Location


def test_a_small_table_takes_less_than_one_of_duckdbs_usual_blocks(tmp_path):
    warehouse = Location(tmp_path).warehouse
    tables = {f"table{number}": pd.DataFrame({"value": noise(500)}) for number in range(40)}
    warehouse.store_run(run(**tables))
    assert warehouse.snapshot().stat().st_size < len(tables) * 2**18 / 2
