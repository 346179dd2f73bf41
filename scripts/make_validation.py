"""Writes docs/validation.md from real runs. Run: python -m scripts.make_validation"""

from pathlib import Path

from scripts.validation import chen, others

PAGE = Path(__file__).parent.parent / "docs" / "validation.md"

# The tests check that the page holds these as they are now. The others take seconds each.
QUICK = (others.three_buses, chen.power_flow, chen.condition_numbers, others.nagys_reactances)
SLOW = (chen.load_alone, chen.ten_lines, others.hes_deviations, others.feeders)

TEXT = """\
<!-- Written by `python -m scripts.make_validation`. Change that script instead. -->

# Validation

Each published figure stands beside ours. `python -m scripts.make_validation` runs every case, with
a seed of 0, and writes this page. [Performance](performance.md) has the comparisons with
power-grid-model and pandapower.

| Check | Outcome |
|---|---|
| [A textbook estimate](#a-textbook-estimate) | Agrees to the digits shown. |
| [Power flow](#power-flow) | Agrees to the digits shown. |
| [Divergence under load](#divergence-under-load) | The same setting fails, a little sooner. |
| [A line missing from the model](#a-line-missing-from-the-model) | Most limits are near; \
a few are far lower. |
| [Condition numbers](#condition-numbers) | The ranking agrees; the sizes do not. |
| [Uncertain parameters](#uncertain-parameters) | Three rows agree; the fourth is near. |
| [Wrong reactances](#wrong-reactances) | All four are named. |
| [Feeders estimated apart](#feeders-estimated-apart) | The pattern agrees in part; \
the counts do not. |

## A textbook estimate

The three-bus example of Abur and Gómez-Expósito, *Power System State Estimation: Theory and
Implementation*, chapter 2.

{three_buses}

## Power flow

Chen, *Power System State Estimation Using Phasor Measurement Units*, appendix A, which comes from
MATPOWER.

{power_flow}

## Divergence under load

Chen, chapter 2, with the model right and the four settings of sigmas in his table 2.1. The
[`divergence`](simulation-studies.md#divergence) study raises the load in steps of 1%, with one draw
of noise at each.

{load_alone}

## A line missing from the model

Chen's table 4.2: the power that can be added over the line before `gauss-newton` diverges. Ours is
the preset `chen-ten-lines` of the [`line-stress`](simulation-studies.md#line-stress) study, in
steps of 75 MW, with 20 voltage meters and then 20 PMUs as well.

{ten_lines}

PMUs raise most limits in both. It is not known why lines 17-18, 66-67 and 79-80 differ so much.

## Condition numbers

Chen's table 5.2: IEEE 14 with PMUs at buses 1, 6 and 10 as constraints, and a zero injection at
bus 7. The normal equations weight those rows instead.

{condition_numbers}

All four of his constrained forms are about 150 times ours. Four of the layout's PMU rows are
[dependent](methods/formulations.md#dependent-constraints), and sestudio leaves them out.

## Uncertain parameters

He, *Extended Weighted Least Squares (EWLS) Estimator Performance Analysis*, table 4.4: IEEE 14 with
41 meters, and r, x and b uncertain by 8.66%. Each figure is the standard deviation of an angle, in
thousandths of a radian, as the method reports it or as sampled over 1,000 trials.

{hes_deviations}

Sampling alone moves a figure by about 2%. Plain least squares (`auto`) reports up to 13% more here
than in that table; our row is nearer to the same quantity in He's table 4.3, where the parameters
are exact. In both works it reports less than half of its true spread.

## Wrong reactances

Nagy, *Network Parameters Errors Identification in Power System State Estimation Using Synchronized
Phasor Measurements*, tables II to VII. In three cases his largest multiplier is a sound line's, and
he finds the right one by decorrelation. Our [diagnosis](diagnosis.md) has every voltage, injection
and flow metered, to 0.0002 pu and 0.04 MW; he does not list his meters, so the scores themselves
cannot be compared.

{nagys_reactances}

His PMU placements are [compared with ours](placement.md#comparison-with-nagy) separately.

## Feeders estimated apart

Gómez Quiles, *Factorized Solution of Power System State Estimation*, table 4.1. H and L are the
copies of a feeder with more ammeters and with fewer. Ours is the example `feeders4` over 30 sets of
readings, at a tolerance of 1e-4. Its transformers, sigmas and ammeters' places are our own.

{feeders}

In both, a heavier feeder slows no other. Our central estimate takes three times the iterations, and
the heavier feeder hardly slows it.

## Not compared

Kumar, *Effect of Phasor Measurement Unit (PMU) on the Network Estimated Variables*, is the model of
the [`pmu-benefit`](simulation-studies.md#pmu-benefit) study. Its table 5.3 holds negative standard
deviations, so we do not try to match it.
"""

if __name__ == "__main__":
    tables = {table.__name__: table() for table in (*QUICK, *SLOW)}
    PAGE.write_text(TEXT.format(**tables), "utf-8", newline="\n")
