"""Linear algebra runs on one thread, and the caller's setting comes back afterwards."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rstgam.core import one_thread


def threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_the_limit_holds_through_nested_calls_and_ends_even_on_an_error():
    with threadpool_limits(2, user_api="blas"):
        if threads() != {2}:
            pytest.skip("This BLAS cannot be set to two threads.")
        with pytest.raises(FloatingPointError), one_thread():
            assert one_thread()(threads)() == {1}
            assert threads() == {1}
            raise FloatingPointError
        assert threads() == {2}
