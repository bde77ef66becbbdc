"""What a document says where a time limit has cost it a part."""

from episym.reports.document import Paragraph, say


def left_out(what: str) -> Paragraph:
    return say(
        "Left out for lack of time: {0}. The environment variable EPISYM_PATIENCE=10 allows ten "
        "times as long.",
        what,
    )
