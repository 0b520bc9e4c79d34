"""A .bngl file as an experiment."""

from collections.abc import Callable

from ...readers.bionetgen.bngl import expand_rules
from ...readers.bionetgen.bngl_text import read_script
from ...readers.bionetgen.net import read_net
from ...readers.bionetgen.protocol import Simulate, read_steps, unmade_note
from ...readers.files import Source
from ...results.experiment.experiment import Outcome
from .bngl import BnglRun, plain_steps
from .runner import Runner


class BnglFile:
    """Its actions are checked before BioNetGen expands it, which may take long."""

    def __init__(self, source: Source) -> None:
        script = read_script(source)
        self._label, self._note = source.label, unmade_note(script)
        self._steps = read_steps(script, source)
        self._network = read_net(expand_rules(source, script))
        runs = [each for each in plain_steps(self._steps) if isinstance(each, Simulate)]
        self.methods = [each.method for each in runs]
        self.seeds = [each.seed for each in runs if each.seed is not None]

    def prepared(self, runner: Runner) -> Callable[[], Outcome]:
        if self._note:
            runner.note(self._note)
        return BnglRun(self._steps, self._network, self._label, runner).outcome
