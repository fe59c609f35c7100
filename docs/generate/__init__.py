"""The parts of the manual that are written from the code. `make docs` brings them up to date."""

from pathlib import Path

from docs.generate.key_tables import with_key_tables
from docs.generate.python_reference import python_reference
from docs.generate.schemas import json_schema
from slopedist import Study
from slopedist.driver._cluster_file import ClusterFile

DOCS = Path(__file__).parents[1]


def generated_files() -> dict[Path, str]:
    """The text that each file should hold."""
    study_page = with_key_tables((DOCS / "study-file.md").read_text(encoding="utf-8"))
    cluster_page = with_key_tables((DOCS / "clusters.md").read_text(encoding="utf-8"))
    return {
        DOCS / "study-file.md": study_page,
        DOCS / "clusters.md": cluster_page,
        DOCS / "study.schema.json": json_schema(Study, title="A slopedist study"),
        DOCS / "cluster.schema.json": json_schema(ClusterFile, title="A slopedist cluster file"),
        DOCS / "python.md": python_reference(study_page),
    }
