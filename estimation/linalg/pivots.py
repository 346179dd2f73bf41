"""When a gain matrix needs extended precision.

A factorisation's *pivot share* is the smallest ratio of a pivot to its diagonal entry. A solve in
double precision loses about that factor of its 16 digits. Each constant is the least pivot share
at which double precision is still good enough for one purpose.
"""

# A step whose error the next iteration corrects.
FOR_STEPS = 1e-13
# One solve that nothing corrects: an initial state, an eigenvalue, a step of a robust method.
FOR_SINGLE_SOLVES = 1e-12
# A factor that serves many iterations or snapshots, whose error would slow each of them.
FOR_REUSE = 1e-11
# Whatever the purpose, a factor with a smaller share is first tested on one solve.
UNTESTED = 1e-10
# The variance of a residual, which is the small difference of two larger numbers.
FOR_VARIANCES = 1e-9
# The variance of a flow, which is the difference of far larger numbers still.
FOR_FLOW_VARIANCES = 1e-7
# No pivot share is enough: always use extended precision.
NEVER_ENOUGH = float("inf")
# Below this, a pivot in extended precision is only the rounding error of the Jacobian.
SINGULAR = 1e-27
