"""`python -m msbp_ros` is the `msbp` command."""

import sys

from msbp_ros.cli.main import main

sys.exit(main())
