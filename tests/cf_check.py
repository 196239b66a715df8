"""The IOOS compliance checker, at its strictest."""

import numpy as np
from compliance_checker.suite import CheckSuite


def cf_complaints(path, convention):
    """Return the checker's messages about a netCDF file, the gravest first."""
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        results, crashes = suite.run_all(file, [convention])[convention]
    assert results
    assert not crashes
    failed = [result for result in results if result.value is False or np.ptp(np.array(result.value or 0, int))]
    return [message for result in sorted(failed, key=lambda result: -result.weight) for message in result.msgs]
