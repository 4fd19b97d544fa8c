"""The four figures of the paper, measured again and set against its points."""

from .calibration_figures import CalibrationFigure
from .error_rate_figures import ErrorRateFigure
from .figure import Check, Decoders, PaperFigure

__all__ = ["Check", "Decoders", "PaperFigure", "paper_figure"]


def paper_figure(number: int) -> PaperFigure:
    """Return Figure 1, 2, 3 or 4, not yet measured."""
    return CalibrationFigure(number) if number <= 2 else ErrorRateFigure(number)
