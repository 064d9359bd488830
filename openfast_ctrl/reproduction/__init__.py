"""Published experiments, run again and set beside their published figures."""

from openfast_ctrl.reproduction.api import reproduce
from openfast_ctrl.reproduction.files import study_names

__all__ = ["reproduce", "study_names"]
