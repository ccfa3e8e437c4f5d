import pytest

from roundcast.messages.errors import InputError
from roundcast.models.preparation import SeriesOptions
from roundcast.project.settings.legend import read_legend


def test_a_legend_reads_the_same_with_a_title_and_semicolons():
    plain = read_legend('series,description,transform,sector\nx,"a, b",2,real\n', "legend.csv", {})
    assert plain == {"x": (SeriesOptions(description="a, b", transform=2), "real")}
    assert (
        read_legend("Panel\n\nSeries;Description;Transform;Sector\nx; a, b ;2;real\n;;;\n", "legend.csv", {})
        == plain
    )
    with pytest.raises(InputError, match=r"legend.csv, line 2: there is no setting 'lag'"):
        read_legend("series,lag\nx,3\n", "legend.csv", {})
