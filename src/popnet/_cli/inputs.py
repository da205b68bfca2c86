"""The network, its failure data and the question, as groups for `with_groups`."""

import dataclasses
import logging
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from popnet._errors import InputError, suggestion
from popnet._spelling import lone_number, matching_names
from popnet._units import CHANCE_ARGUMENTS

if TYPE_CHECKING:
    from popnet._network import Network
    from popnet._types import Floats

_READING, _TABLES = "Reading the file", "Reading tables"
_FAILURES, _QUESTION = "Failure data", "The question"
_MOST_CANDIDATES = 20


def _option(panel: str, flags: str, metavar: str | None, text: str) -> Any:
    return Option(flags, metavar=metavar, help=text, show_default=False, rich_help_panel=panel)


@dataclass(frozen=True)
class NetworkInput:
    """The file, and how to read it. The fields after `file` are the keywords of `popnet.read`."""

    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="A network file, - for standard input, or topohub:KEY.",
            show_default=False,
        ),
    ]
    format: Annotated[
        str | None,
        _option(
            _READING,
            "--format",
            "NAME",
            "csv, tsv, edgelist, excel, gml, graphml, gexf, json, sndlib, matpower or epanet.",
        ),
    ] = None
    directed: Annotated[
        bool | None,
        _option(_READING, "--directed/--undirected", None, "Whether edges lead one way only."),
    ] = None
    encoding: Annotated[
        str | None, _option(_READING, "--encoding", "NAME", "The text encoding, such as cp1250.")
    ] = None
    merge_reverse: Annotated[
        bool | None,
        _option(
            _READING,
            "--merge-reverse/--keep-reverse",
            None,
            "Whether a-b and b-a are one link, or two.",
        ),
    ] = None
    inactive: Annotated[
        bool | None,
        _option(
            _READING,
            "--include-inactive/--exclude-inactive",
            None,
            "Out-of-service branches (MATPOWER) and closed links (EPANET).",
        ),
    ] = None
    source_column: Annotated[
        str | None,
        _option(_TABLES, "--source-column", "COLUMN", "The first end: a name, or a number from 1."),
    ] = None
    target_column: Annotated[
        str | None, _option(_TABLES, "--target-column", "COLUMN", "The second end.")
    ] = None
    header: Annotated[
        bool | None,
        _option(_TABLES, "--header/--no-header", None, "Whether a row names the columns."),
    ] = None
    delimiter: Annotated[
        str | None,
        _option(_TABLES, "--delimiter", "CHAR", "Between columns: a character, tab or space."),
    ] = None
    decimal: Annotated[
        str | None, _option(_TABLES, "--decimal", "CHAR", "The decimal mark: a point or a comma.")
    ] = None
    comments: Annotated[
        bool,
        _option(_TABLES, "--comments/--no-comments", None, "Skip rows that begin with #, % or //."),
    ] = True
    sheet: Annotated[
        str | None, _option(_TABLES, "--sheet", "NAME", "The workbook's sheet of edges.")
    ] = None
    node_table: Annotated[
        str | None,
        _option(_TABLES, "--node-table", "FILE", "Node failures, coordinates and isolated nodes."),
    ] = None
    node_sheet: Annotated[
        str | None, _option(_TABLES, "--node-sheet", "NAME", "The workbook's sheet of nodes.")
    ] = None
    node_column: Annotated[
        str | None,
        _option(_TABLES, "--node-column", "COLUMN", "The node table's column of node names."),
    ] = None

    @property
    def files(self) -> list[str]:
        """The files that are read, which no output may replace."""
        return [self.file] if self.node_table is None else [self.file, self.node_table]

    def read(self) -> "Network":
        from popnet._formats.read import read

        options = dataclasses.asdict(self)
        return read(options.pop("file"), **options)


@dataclass(frozen=True)
class FailureInput:
    """How often edges are down. Each option is a number or the name of a column."""

    failure: Annotated[
        str | None,
        _option(_FAILURES, "--failure", "P|COLUMN", "Chance that an edge is down: 0.01 or 1%."),
    ] = None
    availability: Annotated[
        str | None,
        _option(_FAILURES, "--availability", "A|COLUMN", "Chance that it is up: 0.999 or 99.9%."),
    ] = None
    mtbf: Annotated[
        str | None, _option(_FAILURES, "--mtbf", "HOURS|COLUMN", "Mean time up between failures.")
    ] = None
    rate: Annotated[
        str | None, _option(_FAILURES, "--rate", "PER_YEAR|COLUMN", "Failures a year.")
    ] = None
    mttr: Annotated[
        str | None, _option(_FAILURES, "--mttr", "HOURS|COLUMN", "Mean time to repair.")
    ] = None
    length: Annotated[
        str | None,
        _option(
            _FAILURES,
            "--length",
            "COLUMN",
            "Makes --rate or --mtbf per unit length; 'coordinates' measures kilometres.",
        ),
    ] = None

    def arguments(self, network: "Network") -> dict[str, Any]:
        """Return the library's keyword, `failure` or `availability`; none if none was given."""
        from popnet._failure import edge_hours, failure_probability

        given = {
            name: _number_or_column(name, text, network.edge_attributes)
            for name, text in dataclasses.asdict(self).items()
            if text is not None
        }
        kinds = [name for name in ("failure", "availability", "mtbf", "rate") if name in given]
        if len(kinds) > 1:
            raise InputError(f"Both --{kinds[0]} and --{kinds[1]} were given. Give only one.")
        if self.mtbf is None and self.rate is None:
            if self.length is not None:
                raise InputError("--length scales a --rate or an --mtbf. Give one of those too.")
            if "mttr" in given:
                edge_hours(network, given["mttr"], "mttr")  # a mistake in it should not pass unseen
            return {name: given[name] for name in kinds}
        if self.mttr is None:
            raise InputError(f"--{kinds[0]} needs --mttr too: the hours that a repair takes.")
        return {"failure": failure_probability(network, **given)}

    def repair_hours(self, network: "Network") -> "Floats | None":
        """Return each edge's mean time to repair, if that was given."""
        if self.mttr is None:
            return None
        from popnet._failure import edge_hours

        mttr = _number_or_column("mttr", self.mttr, network.edge_attributes)
        return edge_hours(network, mttr, "mttr", noted=True)

    def describe(self) -> str:
        """Say in one sentence where the failure probabilities come from."""
        if self.failure is not None:
            return f"Each edge's chance of being down is {_words(self.failure)}."
        if self.availability is not None:
            return f"Each edge's chance of being up is {_words(self.availability)}."
        if self.mttr is None or (self.rate or self.mtbf) is None:
            return "Each edge's chance of being down comes from the file."
        if self.rate is not None:
            often = f"failure rate is {_words(self.rate, ' a year')}"
        else:
            often = f"mean time between failures is {_words(self.mtbf or '', ' hours')}"
        # A column's name may give its own unit of length.
        typed = lone_number(self.rate or self.mtbf or "") is not None
        if self.length == "coordinates":
            often += (
                f", {'for each kilometre' if typed else 'scaled by the distance'} between its ends"
            )
        elif self.length is not None:
            how = "for each unit of" if typed else "scaled by"
            often += f", {how} its length ({_words(self.length)})"
        return f"Each edge's {often}, and its mean time to repair is {_words(self.mttr, ' hours')}."


def _words(text: str, unit: str = "") -> str:
    return f"in the column {text!r}" if lone_number(text) is None else text + unit


def _number_or_column(option: str, text: str, columns: Mapping[str, Any]) -> Any:
    number = lone_number(text)
    flag = f"--{option.replace('_', '-')}"
    if number is None:
        if text.replace(",", "").rstrip("%").isdigit() and not matching_names(text, columns):
            raise InputError(
                f"{flag} is {text}, which is ambiguous. Write it with a decimal point if it has "
                "one, and no thousands separator."
            )
        return text
    if text in columns:  # such as a year
        if 0 <= number <= 1 or option not in CHANCE_ARGUMENTS:
            raise InputError(
                f"{flag} {text} could be a number or the column of that name. Rename the column, "
                "or write the number another way."
            )
        return text
    return number


@dataclass(frozen=True)
class QuestionInput:
    """Which nodes must stay connected, and whether nodes fail."""

    terminal: Annotated[
        list[str] | None,
        _option(
            _QUESTION, "--terminal", "NODE", "A node that matters, by id or label. Repeat for each."
        ),
    ] = None
    root: Annotated[
        list[str] | None,
        _option(
            _QUESTION,
            "--root",
            "NODE",
            "A source of supply, or a group such as @reservoirs or @generators. Repeat for each.",
        ),
    ] = None
    node_failure: Annotated[
        str | None,
        _option(_QUESTION, "--node-failure", "P|COLUMN", "Chance that a node is down."),
    ] = None

    def arguments(self, network: "Network") -> dict[str, Any]:
        """Return the library's keywords `terminals`, `roots` and `node_failure`."""
        node_failure = self.node_failure
        if node_failure is not None:
            node_failure = _number_or_column("node_failure", node_failure, network.node_attributes)
        terminals = find_nodes(network, self.terminal) if self.terminal else None
        roots = find_nodes(network, self.root) if self.root else None
        _note_empty_question(network, terminals, roots)
        return {"terminals": terminals, "roots": roots, "node_failure": node_failure}


def _note_empty_question(
    network: "Network", terminals: list[Hashable] | None, roots: list[Hashable] | None
) -> None:
    """Say why the answer will not depend on the edges."""
    note = logging.getLogger("popnet").warning
    if roots is None:
        if terminals is not None and len(terminals) == 1:
            note("One terminal needs no edges. Add another --terminal, or a --root to reach.")
    elif network.directed:
        reached = {network.nodes[head] for head in set(network._ends[:, 1].tolist())}
        if reached.isdisjoint(roots):
            note(
                "No edge leads to a root, and paths run towards the roots. If the edges point away "
                "from the supply, swap their ends (in a table, with --source-column and "
                "--target-column), or use --undirected."
            )


def find_nodes(network: "Network", names: Iterable[str]) -> list[Hashable]:
    """Return the nodes that were typed, each as an id, a label or a group such as @tanks."""
    by_id = _index(network.nodes)
    by_label = _index(network.node_attributes.get("label", ()))
    found: list[Hashable] = []
    for name in names:
        matches = _matches(name, by_id, by_label)
        if len(matches) > 1:
            raise InputError(
                f"{name!r} could be any of {len(matches)} nodes. Give the id of the one you mean, "
                "as in " + f"id:{network.nodes[matches[0]]}.\n" + _candidates(network, matches)
            )
        found += [network.nodes[matches[0]]] if matches else _group(network, name)
    return list(dict.fromkeys(found))


def _index(names: Iterable[object]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        if name is not None:
            positions.setdefault(str(name), []).append(position)
    return positions


def _matches(name: str, by_id: dict[str, list[int]], by_label: dict[str, list[int]]) -> list[int]:
    """Return the nodes that a name could mean: one node's id may be another's label."""
    if exact := sorted({*by_id.get(name, ()), *by_label.get(name, ())}):
        return exact
    prefix, _, rest = name.partition(":")
    if prefix in ("id", "label"):
        return (by_id if prefix == "id" else by_label).get(rest, [])
    return []


def _group(network: "Network", name: str) -> list[Hashable]:
    groups = network.node_groups
    if name.startswith("@") and name[1:].lower() in groups:
        if not groups[name[1:].lower()]:
            raise InputError(f"The group {name} is empty in this file. Name the nodes one by one.")
        return groups[name[1:].lower()]
    marked = [f"@{group}" for group in groups]
    if name.startswith("@"):
        listed = f"It has: {', '.join(marked)}." if marked else "Name the nodes one by one."
        raise InputError(f"The file has no group {name}. {listed}")
    labels = filter(None, network.node_attributes.get("label", ()))
    raise InputError(
        f"There is no node {name!r}."
        + (
            suggestion(name, [*marked, *labels, *network.nodes])
            or f" Give a node's id or label, such as {str(network.nodes[0])!r}."
        )
    )


def _candidates(network: "Network", positions: list[int]) -> str:
    """List nodes with what tells them apart: their place and their neighbours."""
    labels = network.node_attributes.get("label") or [None] * network.n_nodes
    lines = []
    for position in positions[:_MOST_CANDIDATES]:
        facts = [
            f"{name} {network.node_attributes[name][position]}"
            for name in ("label", "latitude", "longitude")
            if name in network.node_attributes
            and network.node_attributes[name][position] is not None
        ]
        touching = network._ends[(network._ends == position).any(axis=1)].ravel().tolist()
        others = [each for each in dict.fromkeys(touching) if each != position][:3]
        if others:
            facts.append("next to " + ", ".join(str(labels[n] or network.nodes[n]) for n in others))
        lines.append(f"  id:{network.nodes[position]}  {'; '.join(facts)}")
    return "\n".join(lines + ["  ..."] * (len(positions) > _MOST_CANDIDATES))
