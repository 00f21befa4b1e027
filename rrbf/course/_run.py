"""One run of a notebook's experiment, with the errors that its cells have measured."""

from collections.abc import Sequence

from ..paper._experiment import Outcome, formatted
from ._shell import show_table


class Run(Outcome):
    """A fit `S` of `problem`, made with the settings `given` and evaluated on the paper's grid.

    `approximate` and `exact` hold the 100 × 100 values of f, and then those of ∂f/∂x. It has the
    attributes and the methods of `rrbf.paper.Experiment`, and gives the same warnings.
    """

    #: For f and for ∂f/∂x, the relative errors in the norms "spectral", "l2" and "max".
    errors: Sequence[dict[str, float]] | None = None

    def table(self) -> None:
        """Show the errors, beside the published ones if the paper reports this very run."""
        rows, cells = formatted(self.entries(), ["error", "published", "verdict", "l2", "max"])
        lines = [[of, *(column[k] for column in cells.values())] for k, (of, _) in enumerate(rows)]
        show_table(["of", *cells], lines)

    def _errors(self, k: int) -> dict[str, float]:
        if self.errors is None or not self.exact[k].any():
            return super()._errors(k)
        return {norm: float(error) for norm, error in self.errors[k].items()}
