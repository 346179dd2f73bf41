import numpy as np

from estimation.linalg.gain import multiply
from estimation.measurements.state_vector import Part, StateVector

VOLTAGES = StateVector.of_voltages(np.array([[True, False], [False, False]]))
SPARE = np.array([[False, True]])


def test_the_state_is_what_the_measurement_functions_read():
    values = np.arange(8.0).reshape(4, 2)
    switched = VOLTAGES.with_part(Part.SWITCH_CURRENTS, SPARE)
    variables = switched.with_part(Part.PARAMETER_ERRORS, SPARE)
    assert variables.held.sum(axis=0).tolist() == [1, 2]
    assert variables.state(values).tolist() == values[:3].tolist()
    assert variables.part(values, Part.PARAMETER_ERRORS).tolist() == [[6, 7]]
    assert variables.from_state(values[:3]).tolist() == [*values[:3].tolist(), [0, 0]]
    assert VOLTAGES.with_part(Part.TRENDS, SPARE).state(values).tolist() == values[:2].tolist()


def test_groups_of_terms_make_the_jacobian_that_they_describe():
    variables, random = VOLTAGES.with_part(Part.TRENDS, SPARE), np.random.default_rng(0)
    groups = [(np.array([0, 0, 1]), np.array([0, 1, 1])), (np.array([2, 0]), np.array([2, 2]))]
    pattern, positions = variables.pattern(groups, pairs=3)
    jacobian, dense = np.empty((5, 4)), np.zeros((3, 2, 3, 2))
    for (pair, block), at in zip(groups, positions, strict=True):
        jacobian[at] = entries = random.standard_normal((len(at), 4))
        dense[pair, :, block] = entries.reshape(-1, 2, 2)
    x = random.standard_normal((3, 2))
    np.testing.assert_allclose(multiply(pattern, jacobian, x), np.tensordot(dense, x))
