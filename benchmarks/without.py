"""`pipe`, with one method left out of `auto`. That comes first among the arguments."""

import sys
from dataclasses import replace

from kernelpipe.cli.main import main
from kernelpipe.core.methods.solvers import SOLVERS

left_out, auto = sys.argv.pop(1), SOLVERS["auto"]
SOLVERS["auto"] = replace(auto, methods=tuple(name for name in auto.methods if name != left_out))
main()
