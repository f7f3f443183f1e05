"""``python -m rstgam`` is the ``rstgam`` command."""

import sys

from rstgam.cli import main

sys.exit(main())
