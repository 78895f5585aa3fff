"""A benchmark's runs as one HTML page, and as Markdown and CSV tables.

study (the runs) -> figures, causes (the statistics) -> sections -> document -> page, charts
"""

from pathlib import Path

from tamp_gym.experiments.report.document import to_csv, to_markdown
from tamp_gym.experiments.report.page import to_html
from tamp_gym.experiments.report.sections import compose
from tamp_gym.experiments.report.study import Study
from tamp_gym.files import write_text


def write_report(study: Study, folder: Path) -> list[Path]:
    """Write the report's files into `folder`, and give their paths."""
    blocks = compose(study)
    texts = {"report.html": to_html(blocks), "report.md": to_markdown(blocks), **to_csv(blocks)}
    for name, text in texts.items():
        write_text(folder / name, text)
    return [folder / name for name in texts]
