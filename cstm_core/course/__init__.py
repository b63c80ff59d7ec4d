"""What the chapters need besides the library: tidy output, and answers that answer back."""

from cstm_core.course.checker import check
from cstm_core.course.notebook import setup

__all__ = ["check", "setup"]
