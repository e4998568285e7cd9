"""Results and figures as tables for the terminal."""

from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from gpu_roof.cli.console import errors, output, say
from gpu_roof.grades import GRADES, NOT_ANALYSED

if TYPE_CHECKING:
    from gpu_roof.pipeline.assessment import Assessment

FIGURES = {
    "overall_accuracy": "Accuracy",
    "kappa": "Kappa",
    "completeness": "Completeness",
    "correctness": "Correctness",
}


def table_of(*headings: str, left: int = 1) -> Table:
    """An empty table whose first ``left`` columns are words, and the rest numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="left" if number < left else "right", overflow="fold")
    return table


def percent(share: float | None) -> str:
    """A share, or a dash where it is undefined."""
    return "-" if share is None else f"{share:.2%}"


def print_summary(assessment: "Assessment") -> None:
    """Totals by grade, why buildings were not analysed, and the threshold."""
    rows, record = assessment.table, assessment.metadata
    table = table_of("Grade", "Buildings", "Share")
    for grade in GRADES:
        count = int((rows["grade"] == grade).sum())
        if count or grade == NOT_ANALYSED:
            table.add_row(grade, f"{count:,}", f"{count / max(len(rows), 1):.1%}")
    for reason, count in rows["reason"][rows["grade"] == NOT_ANALYSED].value_counts().items():
        table.add_row(f"  {reason}", f"{count:,}", "", style="dim")
    errors.print("", table, "", sep="\n")
    say(
        f"Method {record['method']}, on the {record['backend']} backend. "
        f"Threshold {record['threshold']:.4f} ({record['threshold_source']})."
    )
    _print_review(assessment)


def _print_review(assessment: "Assessment") -> None:
    """What came of the labels, and what has changed since an earlier result."""
    from gpu_roof.response.sample import sample_words
    from gpu_roof.response.updates import CHANGES

    record, review = assessment.metadata, assessment.metadata["review"]
    if record["previous"]:
        counts = assessment.table["change"].value_counts()
        changes = ", ".join(f"{counts[change]:,} {change}" for change in CHANGES if change in counts)
        say(f"Since {record['previous']}: {changes}.")
    if review.get("checked") or record["labels"]:
        say(f"{review['checked']:,} verdicts were checked, and {review['regraded']:,} of them regraded.")
        say(sample_words(review["sample"]))


def print_worksites(assessment: "Assessment", most: int = 5) -> None:
    """The head of the ranked list."""
    table = table_of("Rank", "Id", "Grade", "Area", "People", "Position", left=4)
    for site in assessment.worksites().head(most).to_dict("records"):
        names = [str(site[name]) for name in ("rank", "id", "grade", "area")]
        table.add_row(*names, f"{site['people']:.0f}", site["geo"])
    errors.print("Candidate worksites", table, "", sep="\n")


def print_figures(figures: dict[str, Any]) -> None:
    """The confusion matrix as in the paper, then the figures, overall and by group."""
    counts = {name: f"{count:,}" for name, count in figures["confusion_matrix"].items()}
    matrix = table_of("", "Truly intact", "Truly damaged")
    matrix.add_row("Called intact", counts["true_negative"], counts["false_negative"])
    matrix.add_row("Called damaged", counts["false_positive"], counts["true_positive"])
    missed = figures["unassessed_damaged"]
    matrix.add_row(NOT_ANALYSED, f"{figures['unassessed'] - missed:,}", f"{missed:,}")
    table = table_of("", "Assessed", *FIGURES.values())
    for name, group in {"All": figures, **figures.get("groups", {})}.items():
        table.add_row(name, f"{group['assessed']:,}", *(percent(group[figure]) for figure in FIGURES))
    output.print("", matrix, "", table, "", sep="\n")
    if set(figures["classes"]) - {"0", "1", ""}:
        classes = table_of("Class in the truth", "Counted as", left=2)
        for name, meaning in figures["classes"].items():
            classes.add_row(name or "(blank)", meaning)
        output.print(classes, f"\nLabels were joined by {figures['joined_by']}.", sep="\n")
    if figures["presumed_intact"]:
        output.print(
            f"The truth maps only damage, so {figures['presumed_intact']:,} other buildings count as intact."
        )
    if figures["unlabelled"] or figures["unmatched_labels"]:
        output.print(
            f"Left out: {figures['unlabelled']:,} buildings with no label, "
            f"and {figures['unmatched_labels']:,} labels with no building."
        )
