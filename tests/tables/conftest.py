import pytest

import episym


@pytest.fixture
def read(tmp_path):
    """Read a file with this content: text in UTF-8, or bytes."""

    def read_content(content, **options):
        path = tmp_path / "counts.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return episym.read(path, **options)

    return read_content
