"""Studies in which β = z/s exactly, so that a calibration has a closed form."""

import numpy as np

from calib_core import calibrate
from support import STANDARD, simple, study

S = np.array([1.0, 2.0, 4.0])
ROWS = '{ name = "a", s = 1 }, { name = "b", s = 2 }, { name = "c", s = 4 }'


def lines(goal="target = 3", factors="k = { value = 2, min = 1, max = 20 }", design='"z - k"', rows=ROWS):
    head = f"[factors]\n{factors}\n[calibration]\n{goal}\n[structures.member]\nrows = [{rows}]"
    return simple("z - s*X", head, X=STANDARD) + f"design = [{design}]\n"


def run(*arguments, **keywords):
    return calibrate(study(lines(*arguments, **keywords)))


def said(result):
    return {notice.code: notice.message for notice in result.warnings}
