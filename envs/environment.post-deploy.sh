#!/usr/bin/env bash
# Let the environment import the Voltine that planned the run, so that the two can never differ in version.
# The workflow sets VOLTINE_HOME. It comes last on the path, after the environment's own packages.
set -euo pipefail
packages=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
echo 'import os, sys; sys.path.extend(filter(None, [os.environ.get("VOLTINE_HOME")]))' > "$packages/voltine.pth"
