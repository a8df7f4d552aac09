"""`failflow forget`."""

from failflow.commands.run import run_and_summarise
from failflow.commands.terminal import say, warn
from failflow.errors import InputError
from failflow.flows.forgetting import withdraw
from failflow.flows.steps import STEPS
from failflow.project import Project
from failflow.wording import counted, listed


def forget_file(project: Project, file: str, *, earlier: bool) -> None:
    done = withdraw(project, file, earlier=earlier)
    if done.other_names:
        say(f"The same rows came as {listed(done.other_names)} and still count. To withdraw them, forget that too.")
    if not done.versions:
        say(f"No rows of {done.name} were withdrawn.")
        return
    say(f"Withdrew {counted(done.versions, 'version')} of {done.name}. The rows stay visible in the view input_rows.")
    try:
        run_and_summarise(project, as_of=done.as_of, steps=STEPS, use_prefect=False)
    except InputError as error:
        # The withdrawal stands: it may be one of several things that the user has to mend.
        warn(f"Warning: The figures still include those rows, and will until a run succeeds. {error}")
