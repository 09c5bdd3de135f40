"""`make quick` never starts Snakemake."""

import pytest

from validation.running import run


def test_a_test_without_the_workflow_mark_cannot_start_snakemake(tmp_path):
    with pytest.raises(pytest.fail.Exception, match="Mark it `workflow`"):
        run(tmp_path, {})
