import pytest

from roundcast.project.settings.editing import with_parameter_files


@pytest.mark.parametrize(
    ("before", "names", "after"),
    [
        (
            b"\xef\xbb\xbf# ours\r\n[model]  # the QPM\r\nfile = 'm.mod'\r\n",
            ["new.toml"],
            b"\xef\xbb\xbf# ours\r\n[model]  # the QPM\r\nparameter_file = \"new.toml\"\r\nfile = 'm.mod'\r\n",
        ),
        (
            b"[model]\n# parameter_file = 'old.m'\nparameter_file  = 'a#].m'  # why\n",
            ["a#].m", "new.toml"],
            b'[model]\n# parameter_file = \'old.m\'\nparameter_file  = ["a#].m", "new.toml"]  # why\n',
        ),
        (
            b"name = 'X'\n\n# The data\n[model.observe]\ny = 1\n",
            ["new.toml"],
            b"name = 'X'\n\n# The data\n[model]\nparameter_file = \"new.toml\"\n[model.observe]\ny = 1\n",
        ),
        (
            b"[model]\nfile = 'm.mod'\n\n# The data\n[model.observe]\n",
            ["new.toml"],
            b"[model]\nparameter_file = \"new.toml\"\nfile = 'm.mod'\n\n# The data\n[model.observe]\n",
        ),
        (
            b"[model]\r\nparameter_file = [\r\n  'a.m',  # to keep\r\n  'old.toml',\r\n]\r\n",
            ["a.m", "new.toml"],
            b"[model]\r\nparameter_file = [\r\n  'a.m',  # to keep\r\n  \"new.toml\",\r\n]\r\n",
        ),
        (b"model = {file = 'm'}\n", ["new.toml"], b"model = {file = 'm',parameter_file = \"new.toml\"}\n"),
        ("[model]  # preços\n".encode("cp1252"), ["new.toml"], None),
    ],
)
def test_only_the_parameter_files_change_or_else_nothing(before, names, after):
    assert with_parameter_files(before, names) == after
