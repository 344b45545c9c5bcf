import pytest

import framework


@pytest.fixture
def fit(tmp_path):
    """Runs a fit study on a table whose headers are the roles. Keywords are study keys."""

    def run(table, data=None, **keys):
        path = tmp_path / "records.csv"
        path.write_text("\n".join(table.split()) + "\n")
        roles = {role: role for role in table.split()[0].split(",")}
        return framework.run({"kind": "fit", "data": {"file": path, **roles, **(data or {})}, **keys}, workers=1)

    return run
