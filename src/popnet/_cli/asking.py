"""What the commands that analyse a network share: the call, Ctrl-C and the forms of output."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from popnet._cli import output
from popnet._cli.inputs import FailureInput
from popnet._cli.options import AsJson, RunOptions
from popnet._errors import InputError

if TYPE_CHECKING:
    from popnet._network import Network
    from popnet._report.wording import Table
    from popnet._types import Floats
    from popnet._values import Chances


@dataclass(frozen=True)
class TableOptions:
    """The form of a table, and where it goes."""

    json: AsJson = False
    csv: Annotated[bool, Option("--csv", help="Print CSV, with all digits.")] = False
    path: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write to this file; .csv or .json chooses the form.",
        ),
    ] = None

    @contextlib.contextmanager
    def opened(self, sources: Sequence[str]) -> Iterator[str]:
        """Direct the output, and yield its form: "text", "csv" or "json"."""
        if self.json and self.csv:
            raise InputError("Both --json and --csv were given. Give only one.")
        suffix = "" if self.path is None else self.path.suffix.lower()
        if suffix in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{self.path}: popnet writes no workbooks. Name a .csv file.")
        by_name = suffix[1:] if suffix in (".csv", ".json") else "text"
        with output.output_to(self.path, sources):
            yield "json" if self.json else "csv" if self.csv else by_name


def ask_and_show(
    call: Callable[..., Any],
    arguments: Mapping[str, Any],
    run: RunOptions,
    show: Callable[..., None],
) -> None:
    """Show what a library call returns, or what it had reached at Ctrl-C."""
    with run.arguments() as running:
        try:
            result = call(**arguments, **running)
        except KeyboardInterrupt as interrupt:
            if hasattr(interrupt, "result"):
                # An output file is about to be dropped, so the answer goes to the terminal.
                with contextlib.redirect_stdout(sys.__stdout__):
                    show(interrupt.result)
            raise
        show(result)


def heading(network: "Network", question: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the fields that say what was asked."""
    from popnet._report import wording
    from popnet._report.names import Names

    return [
        ("Network", f"{network.name}: {wording.size(network)}".removeprefix(": ")),
        ("Works when", wording.works_when(Names(network), question)),
    ]


def say_json(network: "Network", fields: Mapping[str, Any]) -> None:
    output.say_json({**fields, "nodes": network.n_nodes, "edges": network.n_edges})


def say_text(fields: Iterable[tuple[str, str]], table: "Table", remarks: Sequence[str]) -> None:
    output.say_fields(fields)
    if table.rows:
        output.say("")
        output.say_table(table.header, table.rows, table.numeric)
    if remarks:
        output.say("", *remarks)


def chances_and_repairs(
    network: "Network", failure: FailureInput, arguments: Mapping[str, Any]
) -> tuple["Chances", "Floats | None"]:
    """Return the edges' chances, and their repair rates if outages can be counted from them."""
    from popnet._analysis.outages import repair_rates
    from popnet._values import edge_chances

    chances = edge_chances(network, arguments.get("failure"), arguments.get("availability"))
    hours = failure.repair_hours(network)
    if hours is None:
        return chances, None
    if arguments.get("node_failure") is not None:
        logging.getLogger("popnet").info(
            "Outages are not counted, because the nodes that fail have no repair times."
        )
        return chances, None
    return chances, repair_rates(network, chances, hours)
