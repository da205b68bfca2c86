import pytest

import popnet


@pytest.fixture
def read(tmp_path):
    """Save text or bytes in a file, and read that."""

    def read(content, name="links.csv", nodes=None, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        if nodes is not None:
            options["node_table"] = tmp_path / "nodes.csv"
            options["node_table"].write_bytes(nodes.encode())
        return popnet.read(tmp_path / name, **options)

    return read
