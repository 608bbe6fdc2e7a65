import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tempcore.homogenise import blame

SIZES = st.floats(-3, 3).map(lambda size: round(size, 2))
STEPS = st.lists(st.just(0.0) | SIZES, min_size=3, max_size=12).map(np.array)


def log_likelihood(steps, chance, jump, spread, shift):
    # The code's long-tailed density has the normal one's height at zero.
    scale = stats.norm.pdf(0) / stats.t.pdf(0, 4)
    stepped = chance * scale * stats.t.pdf(steps - shift, 4, scale=spread)
    whole = (1 - chance) * stats.norm.pdf(steps - shift, scale=blame.SCATTER)
    return np.log(stepped + whole).sum() + stats.norm.logpdf(jump + shift, scale=blame.CLIMATE_JUMP)


@given(STEPS, st.floats(0.05, 0.5), SIZES, st.floats(0.3, 1.5))
def test_the_shift_is_the_likeliest_of_a_literal_mixture(steps, chance, jump, spread):
    chosen = blame.likeliest_shift(steps, np.full(steps.size, chance), jump, spread)
    scores = [log_likelihood(steps, chance, jump, spread, shift) for shift in (chosen, 0, *steps)]
    assert chosen in (0, *steps) and scores[0] >= max(scores) - 1e-6


def test_the_climate_decides_where_the_stations_are_split_evenly():
    steps, chances = np.array([1.0, 1.0, 0.0, 0.0]), np.full(4, 0.1)
    assert blame.likeliest_shift(steps, chances, 0.0, 0.7) == 0
    assert blame.likeliest_shift(steps, chances, -1.0, 0.7) == 1


def test_a_true_jump_in_the_climate_does_not_outweigh_a_clear_majority():
    steps = np.array([-1.0, 0, 0, 0, 0, 0, 0, 0])
    assert blame.likeliest_shift(steps, np.full(8, 0.1), 1.0, 0.7) == 0
