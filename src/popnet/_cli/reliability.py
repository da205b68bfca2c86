"""`popnet reliability`."""

import popnet
from popnet._cli import asking, output
from popnet._cli.groups import with_groups
from popnet._cli.inputs import FailureInput, NetworkInput, QuestionInput
from popnet._cli.options import AccuracyOptions, AsJson, RunOptions


@with_groups
def reliability(
    source: NetworkInput,
    failure: FailureInput,
    question: QuestionInput,
    accuracy: AccuracyOptions,
    run: RunOptions,
    json: AsJson = False,
) -> None:
    """Say how likely the network is to stay connected."""
    from popnet._report import wording

    network = source.read()
    asked = {"network": network, **failure.arguments(network), **question.arguments(network)}

    def show(answer: "popnet.Reliability") -> None:
        if json:
            asking.say_json(network, answer.to_dict())
        else:
            output.say_fields([*asking.heading(network, asked), *wording.answer_fields(answer)])

    asking.ask_and_show(popnet.reliability, asked | accuracy.arguments(), run, show)
