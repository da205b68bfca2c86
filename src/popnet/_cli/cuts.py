"""`popnet cuts`."""

import logging
from typing import Annotated

from typer import Option

import popnet
from popnet._cli import asking, output
from popnet._cli.groups import with_groups
from popnet._cli.inputs import FailureInput, NetworkInput, QuestionInput
from popnet._cli.options import AccuracyOptions, RunOptions

_MOST_NAMES_IN_A_CELL = 100


@with_groups
def cuts(
    source: NetworkInput,
    failure: FailureInput,
    question: QuestionInput,
    accuracy: AccuracyOptions,
    run: RunOptions,
    table: asking.TableOptions,
    count: Annotated[
        int, Option("--count", "--top", "-n", min=1, metavar="N", help="Cuts to list.")
    ] = 10,
) -> None:
    """List the likeliest minimal sets of edges whose loss breaks the network."""
    from popnet._report import wording
    from popnet._report.names import EDGE_FIELDS, Names

    network = source.read()
    names = Names(network)
    asked = {"network": network, **failure.arguments(network), **question.arguments(network)}
    if asked.get("node_failure") is not None:
        logging.getLogger("popnet").info(wording.CUTS_OMIT_NODES)

    def show(found: "popnet.Cuts") -> None:
        if form == "csv":
            header = "rank probability log_probability size edges edge_names node_count node_names"
            rows = (
                [
                    rank,
                    cut.probability,
                    cut.log_probability,
                    len(cut.edges),
                    " ".join(map(str, cut.edges)),
                    "; ".join(map(names.edge, cut.edges)),
                    len(cut.nodes),
                    names.nodes(cut.nodes, _MOST_NAMES_IN_A_CELL),
                    found.ranking,
                ]
                for rank, cut in enumerate(found, 1)
            )
            output.write_csv([*header.split(), "ranking"], rows)
        elif form == "json":
            fields = found.to_dict()
            for cut in fields["cuts"]:
                records = map(names.edge_record, cut["edges"])
                cut["table"] = [dict(zip(EDGE_FIELDS, each, strict=True)) for each in records]
            asking.say_json(network, fields)
        else:
            heading = asking.heading(network, asked)
            asking.say_text(heading, wording.cut_table(names, found), [wording.cut_ranking(found)])

    with table.opened(source.files) as form:
        arguments = asked | accuracy.arguments() | {"count": count}
        asking.ask_and_show(popnet.weakest_cuts, arguments, run, show)
